import { readFileSync } from "node:fs";
// `check` reads the lock too, and this edition of zod loads in a fraction of the time.
import * as z from "zod/mini";
import { Failure, messageOf } from "../../target/failure.ts";
import { ACCOUNT, format, HOST_ID, lockPath, MACHINE_ID, MODE, PUBLIC_KEY } from "./lock-format.ts";
import { replaceExclusively } from "./replace-exclusively.ts";
import { once, parseStored } from "./stored.ts";

export { lockPath };

const matching = (form: RegExp): z.ZodMiniString<string> => z.string().check(z.regex(form));

/** A group has only an id. `homeMode` is there if the home is the user's own directory. */
const PackageAccount = z.looseObject({
  id: z.int(),
  group: z.optional(z.string()),
  groups: z.optional(z.array(z.string())),
  home: z.optional(z.string()),
  homeMode: z.optional(matching(MODE)),
  shell: z.optional(z.string()),
});
export type PackageAccount = z.infer<typeof PackageAccount>;
export type PackageAccounts = Record<string, PackageAccount>;

const Entry = z.looseObject({
  hostId: z.optional(matching(HOST_ID)),
  machineId: z.optional(matching(MACHINE_ID)),
  ids: z._default(z.record(z.string(), z.int()), {}),
  keys: z._default(z.record(z.string(), matching(PUBLIC_KEY)), {}),
  values: z.optional(z.record(z.string(), z.string())),
  /** Those that packages made on an installed host, keyed as `ids` is. */
  accounts: z.optional(z.record(matching(ACCOUNT), PackageAccount)),
});
export type LockEntry = z.infer<typeof Entry>;

const Lock = z.object({ hosts: z.record(z.string(), Entry) });

export function readLock(folder: string): Map<string, LockEntry> {
  const name = lockPath(folder);
  let text: string;
  try {
    text = readFileSync(name, "utf8");
  } catch (error) {
    if (error instanceof Error && "code" in error && error.code === "ENOENT") return new Map();
    throw new Failure(`cannot read ${name}: ${messageOf(error)}`);
  }
  const conflict = /^<{7}(?: |$)/m.exec(text);
  if (conflict) {
    throw new Failure(
      `${name} has an unresolved merge conflict, from line ${text.slice(0, conflict.index).split("\n").length}`,
      "keep the entries of both sides, mind the commas between them, and delete the lines that start with `<<<<<<<`, " +
        "`=======` and `>>>>>>>`. Where both sides have one entry, keep that of the checkout that applied the host last",
    );
  }
  const help = "restore it from version control; it holds the hosts' public keys";
  return new Map(Object.entries(parseStored(text, { name, format, schema: Lock, help }).hosts));
}

function sorted<T>(entries: Iterable<[string, T]>): Record<string, T> {
  return Object.fromEntries([...entries].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** An account that is gone stays, since files may still carry its id, until another has that id. */
function accountsWith(before: PackageAccounts | undefined, news: PackageAccounts): PackageAccounts {
  const slot = ([key, { id }]: [string, PackageAccount]): string => `${key.split(":")[0]} ${id}`;
  const taken = new Set(Object.entries(news).map(slot));
  return sorted([...Object.entries(before ?? {}).filter((entry) => !taken.has(slot(entry))), ...Object.entries(news)]);
}

function entryWith(before: LockEntry | undefined, news: Partial<LockEntry>): LockEntry | undefined {
  const { ids = {}, keys = {} } = before ?? {};
  const after = {
    ...before,
    ...news,
    ids: sorted(Object.entries({ ...ids, ...news.ids })),
    keys: sorted(Object.entries({ ...keys, ...news.keys })),
    ...(news.values && { values: sorted(Object.entries({ ...before?.values, ...news.values })) }),
    ...(news.accounts && { accounts: accountsWith(before?.accounts, news.accounts) }),
  };
  const known = { ...before, ids: sorted(Object.entries(ids)), keys: sorted(Object.entries(keys)) };
  return JSON.stringify(after) === JSON.stringify(known) ? undefined : Entry.parse(after, once);
}

export function isNews(entry: LockEntry | undefined, news: Partial<LockEntry>): boolean {
  return entryWith(entry, news) !== undefined;
}

/**
 * Adds to a host's entry in the file as it is now, which another hostc may be doing too. Answers whether that changed
 * it. An entry under one of `formerStems` moves to the host's name.
 */
export function updateLock(
  folder: string,
  host: string,
  news: Partial<LockEntry>,
  formerStems: readonly string[] = [],
): boolean {
  const name = lockPath(folder);
  const holderIn = (hosts: Map<string, LockEntry>): string =>
    [...formerStems, host].findLast((stem) => hosts.has(stem)) ?? host;
  const before = readLock(folder);
  if (holderIn(before) === host && !isNews(before.get(host), news)) return false;
  replaceExclusively(name, () => {
    const hosts = readLock(folder);
    const holder = holderIn(hosts);
    const after = entryWith(hosts.get(holder), news) ?? hosts.get(holder);
    hosts.delete(holder);
    if (after) hosts.set(host, after);
    return `${JSON.stringify({ format, hosts: sorted(hosts) }, null, 2)}\n`;
  });
  return true;
}
