import { asset } from "../assets.ts";
import { Script } from "../shell/script.ts";
import type { Session } from "../transport/session.ts";

/** The text of one section of `accounts.sh` or `probe.sh`; "" if the machine had nothing to say. */
export type Findings = (section: string) => string;

export function parseFindings(output: string): Findings {
  const [, ...parts] = output.split(/\n== (.*)\n/);
  const sections = new Map<string | undefined, string | undefined>();
  for (let index = 0; index < parts.length; index += 2)
    if (!sections.has(parts[index])) sections.set(parts[index], parts[index + 1]);
  return (section) => sections.get(section) ?? "";
}

export async function discover(session: Session): Promise<Findings> {
  return parseFindings(
    await session.read("describe the machine", new Script(asset("discover/accounts.sh") + asset("discover/probe.sh"))),
  );
}

export async function discoverAccounts(session: Session): Promise<Findings> {
  return parseFindings(await session.read("describe the accounts", new Script(asset("discover/accounts.sh"))));
}
