import { describeContent, sameId } from "../../../applier/resources/storage/blocks.ts";
import { isOwnTable } from "../../../applier/resources/storage/disk-facts.ts";
import { capacities } from "../../../generators/storage/capacity.ts";
import { biosType } from "../../../generators/storage/partition-types.ts";
import { fitsDisk, partitionExtents } from "../../../generators/storage/sfdisk.ts";
import { formatSize } from "../../../generators/storage/sizes.ts";
import { partitionDevice } from "../../../generators/storage/stack.ts";
import type { OwnRoot, System } from "../../../generators/system/index.ts";
import { type DiskSurvey, poolsOn, type Survey } from "../survey.ts";
import type { Problem } from "./problem.ts";

export interface WipeOptions {
  keepData: boolean;
  /** Pools and disks whose data may go. */
  wipe: readonly string[];
}

const leastRoot = 3 * 2 ** 30;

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
