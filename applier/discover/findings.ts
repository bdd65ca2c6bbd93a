import { asset } from "../assets.ts";
import { describeInstallation } from "../sanoid/installation.ts";
import { Script } from "../shell/script.ts";
import type { Session } from "../transport/session.ts";

/** The text of one section of the scripts in this folder; "" if the machine had nothing to say. */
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

async function look(session: Session, what: string, names: string[], first = ""): Promise<Findings> {
  const scripts = names.map((name) => asset(`discover/${name}.sh`));
  const source = [asset("discover/sections.sh"), first, ...scripts].join("\n");
  return parseFindings(await session.read(`describe the ${what}`, new Script(source)));
}

export function discover(session: Session): Promise<Findings> {
  const sanoid = `section 'sanoid installation'\n${describeInstallation}`;
  return look(session, "machine", ["accounts", "network", "settings", "etc", "probe"], sanoid);
}

export function discoverAccounts(session: Session): Promise<Findings> {
  return look(session, "accounts", ["accounts"]);
}

export function discoverNetwork(session: Session): Promise<Findings> {
  return look(session, "network", ["network"]);
}
