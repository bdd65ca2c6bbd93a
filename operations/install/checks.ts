import { isIPv4 } from "node:net";
import { describeContent, sameId } from "../../applier/resources/storage/blocks.ts";
import { isOwnTable } from "../../applier/resources/storage/disk-facts.ts";
import { capacities } from "../../generators/storage/capacity.ts";
import { biosType } from "../../generators/storage/partition-types.ts";
import { fitsDisk, partitionExtents } from "../../generators/storage/sfdisk.ts";
import { formatSize } from "../../generators/storage/sizes.ts";
import { partitionDevice } from "../../generators/storage/stack.ts";
import type { Boot, OwnRoot, System } from "../../generators/system/index.ts";
import { holdsOneOf } from "../../target/held-keys.ts";
import type { Base } from "../base/base.ts";
import { bootOf } from "./boot.ts";
import { type DiskSurvey, type Link, poolsOn, type Survey } from "./survey.ts";

export interface Problem {
  check:
    | "memory"
    | "lockdown"
    | "driver"
    | "address"
    | "key"
    | "machine"
    | "firmware"
    | "kexec"
    | "network"
    | "disk"
    | "host"
    | "passphrase"
    | "replica";
  message: string;
}

export interface WipeOptions {
  keepData: boolean;
  /** Pools and disks whose data may go. */
  wipe: readonly string[];
}

const leastMemory = 900 * 2 ** 20;
const leastRoot = 3 * 2 ** 30;

export function checkMachine(survey: Survey): Problem[] {
  const problems: Problem[] = [];
  const add = (check: Problem["check"], message: string): void => void problems.push({ check, message });
  if (survey.arch !== "x86_64") add("machine", `it is ${survey.arch}, and hostc installs only amd64`);
  if (survey.container) add("machine", "it is a container, which has no kernel or disks of its own");
  if (survey.memory < leastMemory) add("memory", `it has ${formatSize(survey.memory)} of memory, and needs 1 GiB`);
  if (survey.efi === 32) add("firmware", "its UEFI is 32-bit; switch it to BIOS mode");
  if (survey.secureBoot)
    add("firmware", "Secure Boot is on, and would refuse the ZFS module; turn it off in the firmware");
  if (survey.installer) return problems;
  if (!survey.kexec)
    add("kexec", "its kernel does not allow kexec; boot one that does, such as your provider's rescue system");
  if (!["", "none"].includes(survey.lockdown)) {
    add(
      "lockdown",
      `its kernel is locked down (${survey.lockdown}), and starts only a kernel whose signature it trusts`,
    );
  }
  if (survey.hostKeyFiles.length === 0) add("machine", "it has no OpenSSH host key for the installer to take over");
  return problems;
}

/** The other hostc host that the machine is now, if it is one. */
export function otherHost({ occupant, installer }: Survey, { host }: System): string | null {
  return occupant === (installer ? host.name : host.stem) ? null : occupant;
}

/** For an install that asks nobody. */
export function checkOccupant(survey: Survey, system: System): Problem[] {
  const other = otherHost(survey, system);
  if (other === null) return [];
  const message = `it is the hostc host ${other}, not ${system.host.stem}; to replace that without being asked, add --ignore host`;
  return [{ check: "host", message }];
}

/** A warning, if the old system has a console that the new one would lack. The screen is every kernel's default. */
export function lostConsoles({ consoles }: Survey, system: System): string | undefined {
  const deviceOf = (word: string): string => word.replace(/,.*/, "");
  const declared = new Set(bootOf(system).kernelParams.map(deviceOf));
  const lost = consoles.filter((word) => !declared.has(deviceOf(word)));
  if (lost.every((word) => /^console=tty\d+$/.test(word))) return undefined;
  const line = `boot.kernelParams = [${lost.map((word) => JSON.stringify(word)).join(", ")}]`;
  return `the machine has a console that the new system and its rescue system would not. To keep it, add\n  ${line}`;
}

function declaredAs({ links }: Boot, link: Link): Boot["links"][number] | undefined {
  return links.find(({ name, mac }) => (mac === null ? name === link.ifname : mac.toLowerCase() === link.address));
}

/** The wired link that this connection runs over, and its address there. */
function uplinkOf({ links, connection }: Survey): { link: Link; own: Link["addr_info"][number] } | undefined {
  const link = links.find(({ ifname }) => ifname === connection.link);
  const own = link?.addr_info.find(({ local }) => local === connection.address);
  return link && own && { link, own };
}

function isStatic(boot: Boot, link: Link, address: string): boolean {
  return declaredAs(boot, link)?.addresses.some((each) => each.split("/")[0]?.toLowerCase() === address) ?? false;
}

/** Of automatic IPv6 addresses, the new system forms again only one that ends in the card's hardware address. */
function derivesFrom(mac: string, address: string): boolean {
  const [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0] = mac.split(":").map((byte) => Number.parseInt(byte, 16));
  const groups = [((a ^ 2) << 8) | b, (c << 8) | 0xff, 0xfe00 | d, (e << 8) | f];
  const last = address.split(":").slice(-4);
  return groups.every((group, i) => Number.parseInt(last[i] || "0", 16) === group);
}

function lineToKeep({ link, own }: NonNullable<ReturnType<typeof uplinkOf>>, nameservers: readonly string[]): string {
  const gateways = link.routes.filter(({ dst, gateway }) => dst === "default" && gateway).map(({ gateway }) => gateway);
  const servers = nameservers.filter((server) => !server.includes("%"));
  const dns = servers.length > 0 ? `, dns = ${JSON.stringify(servers)}` : "";
  return `network.interfaces.uplink { mac = "${link.address}", addresses = ["${own.local}/${own.prefixlen}"], gateways = ${JSON.stringify(gateways)}${dns} }`;
}

export function checkNetwork(survey: Survey, system: System): Problem[] {
  const boot = bootOf(system);
  const uplink = uplinkOf(survey);
  if (!uplink) {
    const message = `this connection runs over ${survey.connection.link || "no link"}, which kexec would cut. A tunnel, bridge, bond, VLAN or wireless link does not survive it; connect to an address of a wired card`;
    return [{ check: "network", message }];
  }
  const { link, own } = uplink;
  if (isStatic(boot, link, own.local)) return [];
  // The installer holds even a leased address as a static one.
  const automatic = (own.dynamic || survey.installer) && (declaredAs(boot, link)?.dhcp ?? boot.dhcp);
  if (automatic && (isIPv4(own.local) || derivesFrom(link.address, own.local))) return [];
  const how = !own.dynamic ? "statically" : isIPv4(own.local) ? "from DHCP" : "by an id of its own";
  const message = `it has ${own.local} ${how}, and the new system would not. To keep it, add\n${lineToKeep(uplink, survey.nameservers)}`;
  return [{ check: "address", message }];
}

/** Whether the new system is found again only if a DHCP server gives it the address of this connection. */
export function reliesOnDhcp(survey: Survey, system: System): boolean {
  const boot = bootOf(system);
  const { link, own } = uplinkOf(survey) ?? {};
  if (!link || !own || !isIPv4(own.local) || isStatic(boot, link, own.local)) return false;
  return declaredAs(boot, link)?.dhcp ?? boot.dhcp;
}

/** `leased` is what DHCP gave to a client that asked as the new system will. */
export function checkLease(survey: Survey, leased: string | undefined): Problem[] {
  const uplink = uplinkOf(survey);
  if (!uplink || leased === uplink.own.local) return [];
  const { link, own } = uplink;
  const found = leased ? `DHCP would give the new system ${leased}` : "no DHCP server would answer the new system";
  const message = `it has ${own.local}, but ${found}. Reserve ${own.local} for ${link.address} on the DHCP server, or add\n${lineToKeep(uplink, survey.nameservers)}`;
  return [{ check: "address", message }];
}

function driverProblem({ ifname, driver, firmware }: Link, base: Base): string | undefined {
  if (!base.drivers.has(driver.replaceAll("-", "_"))) return `the installer has no driver ${driver} for ${ifname}`;
  // A driver names the files of every chip that it knows, and nothing tells which of them this card loads.
  if (firmware.length === 0 || !base.firmware || firmware.some((file) => base.firmware?.has(file))) return undefined;
  const files = [...firmware.slice(0, 3), ...(firmware.length > 3 ? ["…"] : [])].join(", ");
  return `the driver ${driver} of ${ifname} has firmware here that the installer lacks (${files}); if the card works without it, add --ignore driver`;
}

export function checkDrivers({ links, connection }: Survey, base: Base): Problem[] {
  const link = links.find(({ ifname }) => ifname === connection.link);
  const message = link && driverProblem(link, base);
  return message ? [{ check: "driver", message }] : [];
}

/** The installer names links as the new system will. */
export function checkLinkNames(survey: Survey, system: System): Problem[] {
  const boot = bootOf(system);
  const present = survey.links.map((link) => declaredAs(boot, link));
  const names = survey.links.map(({ ifname, address }) => `${ifname} (${address})`).join(", ");
  return boot.links
    .filter((link) => !present.includes(link))
    .map(({ name }) => ({ check: "address", message: `the new system has no link ${name}; it has ${names}` }));
}

export function checkKeys(held: ReadonlySet<string>, system: System): Problem[] {
  const { users, host } = system;
  const boot = bootOf(system);
  const login = users.find(({ name }) => name === (host.user ?? "root"));
  const lacking = [
    ...(holdsOneOf(held, login?.authorizedKeys ?? []) ? [] : [`\`users.${host.user ?? "root"}.authorizedKeys\``]),
    ...(!boot.dropbear || holdsOneOf(held, boot.dropbear.authorizedKeys) ? [] : ["`dropbear.authorizedKeys`"]),
  ];
  if (lacking.length === 0) return [];
  return [
    { check: "key", message: `ssh offers no key that is in ${lacking.join(" or in ")}, so you would be locked out` },
  ];
}

function isNamed(surveyed: DiskSurvey, system: System, { wipe }: WipeOptions): boolean {
  const { disk } = surveyed;
  const own = new Set(disk.partitions.map(({ uuid }) => partitionDevice(uuid)));
  const volumes = system.luks.filter(({ device }) => own.has(device)).map(({ name }) => `/dev/mapper/${name}`);
  const declared = system.pools.filter(({ vdevs }) =>
    vdevs.some(({ devices }) => devices.some((device) => own.has(device) || volumes.includes(device))),
  );
  return [disk.name, ...declared.map(({ name }) => name), ...poolsOn(surveyed).map(({ label }) => label)].some((name) =>
    wipe.includes(name),
  );
}

/** The disks that an install wipes: the system's, unless its data is kept, and those that were named. */
export function disksToWipe(survey: Survey, system: System, wipeOptions: WipeOptions): DiskSurvey[] {
  if (wipeOptions.keepData) return [];
  return survey.disks.filter((each) => each.facts && (each.disk.system || isNamed(each, system, wipeOptions)));
}

/** A partition that hostc made for a file system or a LUKS volume, and that shows no sign of one. It may be damaged. */
function unmarkedPartition({ disk, facts, contents }: DiskSurvey, system: System): string | undefined {
  const formatted = new Set([
    ...[...system.luks, ...system.filesystems.filter(({ format }) => format !== "swap")].map(({ device }) => device),
    ...system.btrfs.flatMap(({ members }) => members),
  ]);
  return disk.partitions.find(({ uuid }) => {
    const entry = facts?.entries.find((each) => each.uuid === uuid);
    const content = contents.find(({ number }) => number === entry?.number);
    return formatted.has(partitionDevice(uuid)) && content?.signatures.length === 0;
  })?.name;
}

function diskProblem(
  surveyed: DiskSurvey,
  wiped: boolean,
  system: System,
  wipeOptions: WipeOptions,
): string | undefined {
  const { disk, facts } = surveyed;
  if (!facts) return wipeOptions.keepData && disk.system ? undefined : "is not there";
  if (!facts.whole && disk.partitions.length > 0) return "is a partition, not a disk";
  const { luks, filesystems, arrays, btrfs, volumeGroups } = system;
  const contents = [...luks, ...filesystems, ...arrays, ...btrfs, ...volumeGroups.flatMap(({ members }) => members)];
  const ours =
    isOwnTable(disk, facts) || contents.some(({ uuid }) => facts.signatures.some((each) => sameId(each.uuid, uuid)));
  const blank = facts.signatures.length === 0 && facts.remains.length === 0;
  if (wiped || blank) {
    const root = partitionExtents(disk, facts.size).at(-1)?.size ?? 0;
    if (!fitsDisk(disk, facts.size) || (disk.system && system.zfsRoot && root < leastRoot))
      return `is too small, at ${formatSize(facts.size)}`;
  }
  if (wiped) {
    // A data pool does not become the system's to wipe by lying on a disk that was declared for it.
    const [pool] = poolsOn(surveyed).filter(
      ({ label }) => label !== system.zfsRoot?.pool && !wipeOptions.wipe.includes(label),
    );
    const named = wipeOptions.wipe.includes(disk.name);
    return pool && !named
      ? `holds part of the pool ${pool.label}; to destroy that, add --wipe ${pool.label}`
      : undefined;
  }
  const unmarked = disk.system ? undefined : unmarkedPartition(surveyed, system);
  if (unmarked !== undefined) {
    return `has hostc's partition ${unmarked} with nothing recognisable on it, which would be formatted. Repair it if it held data, or leave the disk out of the host file for now; to destroy all that the disk holds, add --wipe ${disk.name}`;
  }
  if (ours || blank) return undefined;
  const content =
    describeContent(surveyed.contents.flatMap(({ signatures }) => signatures)) || facts.remains.join(" and ");
  if (disk.system) return `holds ${content}, and no hostc system whose data could be kept`;
  return `holds ${content}, which hostc did not put there. To destroy that, add --wipe ${disk.name}; to adopt a pool, declare it with no disks`;
}

function ownRootProblems({ disks, efi }: Survey, system: System, { mounts, bootDisks }: OwnRoot): string[] {
  const sizes = capacities(system, new Map(disks.map(({ disk, facts }) => [disk.device, facts?.size ?? 0])));
  const root = sizes.get(mounts[0]?.device ?? "") ?? leastRoot;
  const volumes = system.volumeGroups.flatMap((group) => (group.system ? group.volumes : []));
  const unfit = volumes.find(({ device }) => (sizes.get(device) ?? 1) <= 0);
  const withoutGap = system.disks.filter(
    ({ name, scheme, partitions }) =>
      efi === null && scheme === "gpt" && bootDisks.includes(name) && !partitions.some(({ type }) => type === biosType),
  );
  return [
    ...(unfit ? [`the disks are too small for ${unfit.device}`] : []),
    ...(!unfit && root < leastRoot ? [`the root would have ${formatSize(root)}, and needs 3 GiB`] : []),
    ...withoutGap.map(
      ({ name }) => `under this BIOS, GRUB needs \`disks.${name}.partitions.bios { size = 1MiB, type = "bios" }\``,
    ),
  ];
}

export function checkDisks(survey: Survey, system: System, wipeOptions: WipeOptions): Problem[] {
  const wiped = disksToWipe(survey, system, wipeOptions);
  const messages = survey.disks.flatMap((each, i) => {
    const twin = survey.disks.slice(0, i).find(({ facts }) => facts && facts.node === each.facts?.node);
    const problem = twin
      ? `is the same disk as ${twin.disk.device}`
      : diskProblem(each, wiped.includes(each), system, wipeOptions);
    return problem ? [`${each.disk.device} ${problem}`] : [];
  });
  if (system.ownRoot && messages.length === 0) messages.push(...ownRootProblems(survey, system, system.ownRoot));
  if (wipeOptions.keepData && !survey.disks.some(({ disk, facts }) => disk.system && facts?.table === disk.guid)) {
    messages.push("no system disk holds a hostc system, so --keep-data has nothing to keep");
  }
  for (const name of wipeOptions.wipe.filter(
    (name) => !survey.disks.some((each) => isNamed(each, system, { ...wipeOptions, wipe: [name] })),
  )) {
    messages.push(`--wipe ${name} names no declared disk, and no pool on one`);
  }
  return messages.map((message) => ({ check: "disk", message }));
}
