import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { Machine } from "../../target/machine.ts";
import type { Session } from "../../target/session.ts";
import type { SshAddress } from "../../target/ssh.ts";
import { describeAccounts } from "./accounts.ts";
import { describeApt } from "./apt.ts";
import { describeDisks } from "./disks.ts";
import { describeEtc, type Statement } from "./etc.ts";
import { describeSysctl, describeZone } from "./kernel-and-clock.ts";
import { type LeaveOut, listOmissions, type Omission } from "./left-out.ts";
import { describeNetwork } from "./network.ts";
import { describePackages } from "./packages.ts";
import { block, comment } from "./print.ts";
import { describeSanoid } from "./sanoid.ts";
import { describeSshd, setsPort } from "./sshd.ts";
import { describeUnits } from "./units.ts";
import { describeZfs } from "./zfs.ts";

const parts: ((found: Findings, leaveOut: LeaveOut, machine: Machine) => string[])[] = [
  ...[describePackages, describeApt, describeZone, describeSysctl, describeAccounts, describeSshd, describeNetwork],
  ...[describeDisks, describeZfs, describeSanoid, describeUnits],
];

/** A host file in the making. */
export interface Description {
  /** Its name and its `host`. */
  heading: string;
  paragraphs: Statement[][];
  leftOut: Omission[];
  /** For `adopted.machine`. */
  machine: string;
}

function describeIdentity(found: Findings, { host, user, port }: SshAddress, machine: Machine): string {
  const { release, distribution, arch } = machine;
  return block("host", [
    `address = ${stringLiteral(host)}`,
    user !== null && `user = ${stringLiteral(user)}`,
    // sshd's own port need not be the one that ssh was told, as behind a router.
    port !== null ? `port = ${port}` : setsPort(found) && "port = null # As ssh chooses, whatever `ssh.port` is.",
    /^[a-z][a-z0-9-]*$/.test(release) && `release = ${stringLiteral(release)}`,
    distribution !== "debian" && `distribution = ${stringLiteral(distribution)}`,
    /^(arm(64|hf|el)|i386|ppc64el|riscv64|s390x)$/.test(arch) && `arch = ${stringLiteral(arch)}`,
  ]);
}

/** `folder` is where copies of files go, relative to the host file. */
export async function describeHost(
  found: Findings,
  { address, machine, session }: { address: SshAddress; machine: Machine; session: Session },
  folder: string,
): Promise<Description> {
  const leftOut: Omission[] = [];
  const leaveOut: LeaveOut = (kind, name, reason) => void leftOut.push({ kind, name, reason });
  const paragraphs: Statement[][] = parts.map((part) => part(found, leaveOut, machine).map((text) => ({ text })));
  paragraphs.push(await describeEtc(found, session, folder, leaveOut));
  for (const name of linesOf(found("alternatives"))) leaveOut("alternative", name, "it was chosen by hand");
  for (const path of linesOf(found("elsewhere")).sort()) leaveOut("path", path, "it lies outside /etc");
  const title = comment(`${found("name").trim()}, as \`hostc init --from\` found it.`);
  const heading = `${title}\n\n${describeIdentity(found, address, machine)}`;
  return { heading, paragraphs, leftOut, machine: found("machine").slice(0, 12) };
}

function describeAdoption(machine: string, fingerprints: ReadonlyMap<string, string>): string {
  const entries = [...fingerprints].map(([part, value]) => `parts.${printKey(part)} = ${stringLiteral(value)}`);
  return `# The machine's own files still run these parts. Change a part's options above, or delete its line here, and hostc
# takes it over. \`hostc plan\` shows how.
${block("adopted", [`machine = ${stringLiteral(machine)}`, ...entries])}`;
}

/** The file's text, and the statement on each of its lines, counted from 1. */
export function renderHost(
  { heading, paragraphs, leftOut, machine }: Description,
  fingerprints: ReadonlyMap<string, string>,
): { text: string; statementAt(line: number): Statement | undefined } {
  const omissions = listOmissions(leftOut).map((line) => comment(`  ${line}`));
  const pieces: (Statement | string)[] = [
    heading,
    ...paragraphs.flatMap((statements) => (statements.length > 0 ? ["", ...statements] : [])),
    ...["", describeAdoption(machine, fingerprints)],
    ...(omissions.length > 0 ? ["", "# Left out, and left as it is on the machine:", ...omissions] : []),
  ];
  const lines = pieces.flatMap((piece) =>
    (typeof piece === "string" ? piece : piece.text).split("\n").map((text) => ({ text, piece })),
  );
  return {
    text: lines.map(({ text }) => `${text}\n`).join(""),
    statementAt: (line) => [lines[line - 1]?.piece].find((piece) => typeof piece === "object"),
  };
}
