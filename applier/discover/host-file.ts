import { stringLiteral } from "../../lang/quote-string.ts";
import { spellKey } from "../../lang/spell.ts";
import type { SshAddress } from "../transport/ssh.ts";
import { describeAccounts } from "./accounts.ts";
import { describeDisks } from "./disks.ts";
import type { Findings } from "./findings.ts";
import { describeNetwork } from "./network.ts";
import { describePackages } from "./packages.ts";
import { describeSanoid } from "./sanoid.ts";
import { block, comment } from "./spell.ts";
import { describeZfs } from "./zfs.ts";

const parts = [describePackages, describeAccounts, describeNetwork, describeDisks, describeZfs, describeSanoid];

/** A host file for the machine, without its `adopted`. */
export function describeHost(found: Findings, { host, user, port }: SshAddress, release: string): string {
  const identity = block("host", [
    `address = ${stringLiteral(host)}`,
    user !== null && `user = ${stringLiteral(user)}`,
    port !== null && `port = ${port}`,
    `release = ${stringLiteral(release)}`,
  ]);
  const heading = comment(`${found("name").trim()}, as \`hostc init --from\` found it.`);
  return [heading, identity, ...parts.map((part) => part(found).join("\n"))].filter(Boolean).join("\n\n");
}

export function describeAdoption(found: Findings, fingerprints: ReadonlyMap<string, unknown>): string {
  const entries = [...fingerprints].map(([part, value]) => `parts.${spellKey(part)} = ${stringLiteral(String(value))}`);
  return `
# The machine's own files still run these parts. Change a part's options above, or delete its line here, and hostc
# takes it over. \`hostc plan\` shows how.
${block("adopted", [`machine = ${stringLiteral(found("machine").slice(0, 12))}`, ...entries])}`;
}
