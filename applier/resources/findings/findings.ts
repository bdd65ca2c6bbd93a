import { asset } from "../../../target/assets.ts";
import type { Session } from "../../../target/session.ts";
import { Script } from "../../../target/shell/script.ts";

/** The text of one section of a script that describes a machine; "" if the machine had nothing to say. */
export type Findings = (section: string) => string;

export function parseFindings(output: string): Findings {
  const [, ...parts] = output.split(/\n== (.*)\n/);
  const sections = new Map<string | undefined, string | undefined>();
  for (let index = 0; index < parts.length; index += 2)
    if (!sections.has(parts[index])) sections.set(parts[index], parts[index + 1]);
  return (section) => sections.get(section) ?? "";
}

export function linesOf(section: string): string[] {
  return section.split("\n").filter(Boolean);
}

/** Runs scripts of the package, after `first`. */
export async function look(session: Session, what: string, files: string[], first = ""): Promise<Findings> {
  const source = [asset("applier/resources/findings/sections.sh"), first, ...files.map(asset)].join("\n");
  return parseFindings(await session.read(`describe the ${what}`, new Script(source)));
}

export const accountsScript = "applier/resources/findings/accounts.sh";
export const networkScript = "applier/resources/findings/network.sh";

export function discoverAccounts(session: Session): Promise<Findings> {
  return look(session, "accounts", [accountsScript]);
}

export function discoverNetwork(session: Session): Promise<Findings> {
  return look(session, "network", [networkScript]);
}
