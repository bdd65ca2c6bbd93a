// What ZFS accepts for each property, and how it reads back. From zfsprops(7) and zpoolprops(7), 2.1 to 2.3.

export interface PropertyRule {
  /** For messages: "must be …". */
  expected: string;
  accepts(value: string): boolean;
  /** The kind of dataset that has the property, where only one does. */
  only?: "filesystem" | "volume";
  /** The first ZFS release that has it, where Debian 12's does not. */
  since?: string;
  /** Holds bytes, which may be written with a unit. */
  bytes?: true;
}

const KiB = 1024;
const MiB = 1024 * KiB;

/** Bytes in `20G`, `1.5MiB` or `512`. To ZFS every unit is a power of 1024, in either case. */
export function parseZfsSize(text: string): number | null {
  const match = /^(\d+(?:\.\d+)?)(?:([kmgtpe])(?:i?b)?|b)?$/i.exec(text);
  if (!match) return null;
  const power = match[2] ? "kmgtpe".indexOf(match[2].toLowerCase()) + 1 : 0;
  return Math.floor(Number(match[1]) * 1024 ** power);
}

function oneOf(...values: string[]): PropertyRule {
  return { expected: `one of ${values.join(", ")}`, accepts: (value) => values.includes(value) };
}

function matching(expected: string, pattern: RegExp): PropertyRule {
  return { expected, accepts: (value) => pattern.test(value) };
}

function blockSize(expected: string, largest: number, zero = false): PropertyRule {
  const accepts = (value: string) => {
    const bytes = parseZfsSize(value);
    if (bytes === null) return false;
    return (zero && bytes === 0) || (bytes >= 512 && bytes <= largest && Number.isInteger(Math.log2(bytes)));
  };
  return { expected, accepts, bytes: true };
}

const filesystem = (rule: PropertyRule): PropertyRule => ({ ...rule, only: "filesystem" });
const volume = (rule: PropertyRule): PropertyRule => ({ ...rule, only: "volume" });

const toggle = oneOf("on", "off");
const cache = oneOf("all", "none", "metadata");
const count = matching("a number or none", /^(\d+|none)$/);
const line = matching("one line of text", /^[^\n\t]+$/);
const sizeOrNone: PropertyRule = {
  expected: "a size above zero, or none",
  accepts: (value) => value === "none" || (parseZfsSize(value) ?? 0) > 0,
  bytes: true,
};
const reservation: PropertyRule = {
  expected: "a size or none",
  accepts: (value) => value === "none" || parseZfsSize(value) !== null,
  bytes: true,
};

export const datasetProperties: ReadonlyMap<string, PropertyRule> = new Map(
  Object.entries({
    aclinherit: filesystem(oneOf("discard", "noallow", "restricted", "passthrough", "passthrough-x")),
    aclmode: filesystem(oneOf("discard", "groupmask", "passthrough", "restricted")),
    acltype: filesystem(oneOf("off", "noacl", "disabled", "nfsv4", "posix", "posixacl")),
    atime: filesystem(toggle),
    canmount: filesystem(oneOf("on", "off", "noauto")),
    casesensitivity: filesystem(oneOf("sensitive", "insensitive", "mixed")),
    checksum: oneOf("on", "off", "fletcher2", "fletcher4", "sha256", "sha512", "skein", "edonr", "blake3"),
    compression: matching(
      "one of on, off, lz4, zstd, zstd-1 to zstd-19, zstd-fast, zstd-fast-N, gzip, gzip-1 to gzip-9, lzjb, zle",
      /^(on|off|lz4|lzjb|zle|gzip(-[1-9])?|zstd(-([1-9]|1\d))?|zstd-fast(-([1-9]0?|100|500|1000))?)$/,
    ),
    context: line,
    copies: oneOf("1", "2", "3"),
    dedup: matching(
      "one of on, off, verify, or a checksum such as sha256 or sha256,verify",
      /^(on|off|verify|(sha256|sha512|skein|blake3)(,verify)?|edonr,verify)$/,
    ),
    defcontext: line,
    devices: filesystem(toggle),
    direct: { ...filesystem(oneOf("disabled", "standard", "always")), since: "2.3" },
    dnodesize: filesystem(oneOf("legacy", "auto", "1k", "2k", "4k", "8k", "16k")),
    exec: filesystem(toggle),
    filesystem_limit: filesystem(count),
    fscontext: line,
    logbias: oneOf("latency", "throughput"),
    longname: { ...filesystem(toggle), since: "2.3" },
    nbmand: filesystem(toggle),
    normalization: filesystem(oneOf("none", "formC", "formD", "formKC", "formKD")),
    overlay: filesystem(toggle),
    prefetch: { ...cache, since: "2.2" },
    primarycache: cache,
    quota: filesystem(sizeOrNone),
    readonly: toggle,
    recordsize: filesystem(blockSize("a power of two from 512 bytes to 16MiB", 16 * MiB)),
    redundant_metadata: oneOf("all", "most", "some", "none"),
    refquota: filesystem(sizeOrNone),
    refreservation: reservation,
    relatime: filesystem(toggle),
    reservation,
    rootcontext: line,
    secondarycache: cache,
    setuid: filesystem(toggle),
    sharenfs: filesystem(line),
    sharesmb: filesystem(line),
    snapdev: oneOf("hidden", "visible"),
    snapdir: filesystem(oneOf("hidden", "visible", "disabled")),
    snapshot_limit: count,
    special_small_blocks: filesystem(blockSize("zero or a power of two from 512 bytes to 16MiB", 16 * MiB, true)),
    sync: oneOf("standard", "always", "disabled"),
    utf8only: filesystem(toggle),
    volblocksize: volume(blockSize("a power of two from 512 bytes to 128KiB", 128 * KiB)),
    volmode: oneOf("default", "full", "geom", "dev", "none"),
    vscan: filesystem(toggle),
    xattr: filesystem(oneOf("on", "off", "sa", "dir")),
  }),
);

export const poolProperties: ReadonlyMap<string, PropertyRule> = new Map(
  Object.entries({
    ashift: matching("a number from 9 to 16, or 0 to detect it", /^(0|9|1[0-6])$/),
    autoexpand: toggle,
    autoreplace: toggle,
    autotrim: toggle,
    comment: matching("at most 32 printable ASCII characters", /^[ -~]{1,32}$/),
    compatibility: matching("off, legacy, or feature sets separated by commas", /^[\w./,-]+$/),
    delegation: toggle,
    failmode: oneOf("wait", "continue", "panic"),
    listsnapshots: toggle,
    multihost: toggle,
  }),
);

/** Properties that a dataset has from its creation on. Only `zfs change-key` alters the last two. */
export const fixedAtCreation: ReadonlySet<string> = new Set([
  "casesensitivity",
  "normalization",
  "utf8only",
  "volblocksize",
  "encryption",
  "keyformat",
  "pbkdf2iters",
]);

/** What `zfs get -p` prints for a limit on a count that is not set. */
const noLimit = "18446744073709551615";

const aliases: Record<string, Record<string, string>> = {
  acltype: { posixacl: "posix", noacl: "off", disabled: "off" },
  compression: { "gzip-6": "gzip", "zstd-fast-1": "zstd-fast" },
  encryption: { on: "aes-256-gcm" },
  filesystem_limit: { [noLimit]: "none" },
  snapshot_limit: { [noLimit]: "none" },
  volmode: { geom: "full" },
};

/** Whether `actual`, as `zfs get -Hp` or `zpool get -Hp` prints it, is what setting `wanted` gives. */
export function sameValue(property: string, wanted: string, actual: string, zfsVersion: string): boolean {
  if (wanted === actual) return true;
  // A feature that is in use reads as active.
  if (property.startsWith("feature@")) return wanted === "enabled" && actual === "active";
  return canonical(property, wanted, zfsVersion) === canonical(property, actual, zfsVersion);
}

function canonical(property: string, value: string, zfsVersion: string): string {
  if (property === "xattr" && value === "on") return isAtLeast(zfsVersion, 2, 3) ? "sa" : "dir";
  if (property === "volsize" || datasetProperties.get(property)?.bytes) {
    return value === "none" ? "0" : String(parseZfsSize(value) ?? value);
  }
  const known = aliases[property];
  return known && Object.hasOwn(known, value) ? (known[value] as string) : value;
}

/** Takes `2.3.9` as well as `zfs-kmod-2.3.9-1`. */
function isAtLeast(version: string, major: number, minor: number): boolean {
  const [, first = "0", second = "0"] = /(\d+)\.(\d+)/.exec(version) ?? [];
  return Number(first) > major || (Number(first) === major && Number(second) >= minor);
}
