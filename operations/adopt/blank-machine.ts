// A host file for a machine that runs hostc's installer, and has no system to describe.
import { type Findings, linesOf, look } from "../../applier/resources/findings/findings.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import type { SshAddress } from "../../target/ssh.ts";
import { type Link, surveyMachine } from "../install/survey.ts";
import { type FoundDisk, findDisks } from "./disks.ts";
import { block, comment, listOf } from "./print.ts";

const leastSystemDisk = 5 * 2 ** 30;

export function runsInstaller(session: Session): Promise<boolean> {
  return session.test("look for the installer", sh`[ -e /run/hostc/installer ]`);
}

/** The smallest blank disk, mirrored with a second of about its size. One that holds anything is never chosen. */
export function chooseSystemDisks(disks: readonly FoundDisk[]): FoundDisk[] {
  const [first, ...others] = disks
    .filter(({ isBlank, size, link }) => isBlank && size >= leastSystemDisk && !link.includes("/usb-"))
    .sort((a, b) => a.size - b.size);
  return first ? [first, ...others.filter(({ size }) => size < first.size * 1.1).slice(0, 1)] : [];
}

function describeRoot(disks: readonly FoundDisk[]): string[] {
  const chosen = chooseSystemDisks(disks);
  const heading =
    chosen.length > 0
      ? "`install` wipes these, after asking:"
      : "No disk is blank. Name those that `install` is to wipe:";
  const others = disks.filter((disk) => !chosen.includes(disk));
  return [
    block("zfsRoot", [
      "enable = true",
      comment(heading),
      ...chosen.map(({ summary }) => comment(`  ${summary}`)),
      `disks = ${listOf(chosen.map(({ link }) => link))}`,
      'encryption = "luks"',
      'passphrase = secret("prompt:Disk passphrase of ${config.host.name}")',
    ]),
    ...(others.length > 0 ? [comment("The other disks, which `install` leaves alone:")] : []),
    ...others.map(({ link, summary }) => comment(`  ${link}: ${summary}`)),
  ];
}

function describeCard({ ifname, address, addr_info, routes }: Link, found: Findings): string {
  const addresses = addr_info.filter(({ scope, dynamic }) => scope === "global" && !dynamic);
  const isLeased = linesOf(found("leases")).includes(`/run/net-${ifname}.conf`);
  if (addresses.length === 0) return comment(`The card ${ifname}, ${address}, has no IPv4 address of its own.`);
  const gateways = routes.flatMap(({ dst, gateway }) => (dst === "default" && gateway ? gateway : []));
  return block(`network.interfaces.${printKey(ifname)}`, [
    `mac = ${stringLiteral(address)}`,
    isLeased
      ? "dhcp = true"
      : `addresses = ${listOf(addresses.map(({ local, prefixlen }) => `${local}/${prefixlen}`))}`,
    !isLeased && gateways.length > 0 && `gateways = ${listOf(gateways)}`,
  ]);
}

export async function describeBlankMachine(session: Session, { host, port }: SshAddress): Promise<string> {
  const [survey, found] = await Promise.all([
    surveyMachine(session, []),
    look(session, "machine", ["operations/adopt/disks.sh", "operations/adopt/installer.sh"]),
  ]);
  const cards = survey.links.filter(({ virtual }) => !virtual);
  const drivers = [...new Set(cards.map(({ driver }) => driver).filter(Boolean))];
  const paragraphs = [
    [comment("A new machine, as `hostc init --from` found it in the installer.")],
    [block("host", [`address = ${stringLiteral(host)}`, port !== null && `port = ${port}`])],
    [block("users.admin", ["sudo = true", `authorizedKeys = ${listOf(linesOf(found("keys")))}`])],
    describeRoot(findDisks(found)),
    [
      block("dropbear", [
        "enable = true",
        "authorizedKeys = config.users.admin.authorizedKeys",
        `drivers = ${listOf(drivers)}`,
      ]),
    ],
    cards.map((card) => describeCard(card, found)),
    survey.consoles.length > 0 ? [`boot.kernelParams = ${listOf(survey.consoles)}`] : [],
  ];
  return `${paragraphs.flatMap((each) => (each.length > 0 ? each.join("\n") : [])).join("\n\n")}\n`;
}
