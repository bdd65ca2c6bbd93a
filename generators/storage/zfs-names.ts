// Names of pools and datasets, by the rules of OpenZFS's zfs_namecheck.c.

const longestName = 255;

/** The rule that a pool's name breaks, if any. */
export function poolNameFault(name: string): string | null {
  if (!/^[A-Za-z]/.test(name)) return "it must start with a letter";
  if (name.includes("/")) return "it cannot hold a slash";
  if (name === "log" || /^(mirror|raidz|draid|spare)/.test(name)) {
    return "it cannot be log, or start with mirror, raidz, draid or spare";
  }
  return datasetNameFault(name);
}

/** The rule that a dataset's name breaks, if any. */
export function datasetNameFault(name: string): string | null {
  if (!/^[A-Za-z0-9_.: /-]*$/.test(name)) return "it may hold only letters, digits, spaces and _ - . : /";
  const parts = name.split("/");
  if (parts.includes("")) return "it cannot start or end with a slash, or have two in a row";
  if (parts.includes(".") || parts.includes("..")) return "no part of it can be . or ..";
  return name.length > longestName ? `it is longer than ${longestName} bytes` : null;
}

export function poolOf(dataset: string): string {
  return dataset.split("/", 1)[0] as string;
}

/** "a/b/c" gives "a", "a/b" and "a/b/c". */
export function lineage(dataset: string): string[] {
  return dataset.split("/").map((_, index, parts) => parts.slice(0, index + 1).join("/"));
}

/** For datasets and absolute paths alike. */
export function isWithin(name: string, parent: string): boolean {
  return name === parent || name.startsWith(`${parent}/`);
}
