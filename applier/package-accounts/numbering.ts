import type { System } from "../../generators/system/index.ts";
import type { PackageAccount, PackageAccounts } from "../state/lock-file.ts";
import { declaredAccounts } from "./record.ts";
import type { Kind } from "./tables.ts";

/** What a host's config and its lock entry say about ids. */
export interface Numbering {
  system: System;
  ids: Readonly<Record<string, number>>;
  accounts?: Readonly<PackageAccounts>;
}

/** The ids that belong to declared accounts. */
export function promisedIds(kind: Kind, { system, ids }: Numbering): Set<number> {
  const stated = [
    ...system.users.map(({ uid, group }) => (kind === "user" || group === null ? uid : null)),
    ...(kind === "group" ? system.groups.map(({ gid }) => gid) : []),
  ];
  const given = Object.entries(ids).flatMap(([key, id]) => (key.startsWith(`${kind}:`) ? id : []));
  return new Set([...stated.filter((id) => id !== null), ...given]);
}

/** The locked accounts by name, without those whose name or id the config has claimed since. */
export function lockedAccounts(kind: Kind, numbering: Numbering): Map<string, PackageAccount> {
  const declared = declaredAccounts(numbering.system, Object.keys(numbering.ids));
  const taken = promisedIds(kind, numbering);
  const locked = new Map<string, PackageAccount>();
  for (const [key, account] of Object.entries(numbering.accounts ?? {})) {
    if (!key.startsWith(`${kind}:`) || declared.has(key) || taken.has(account.id)) continue;
    taken.add(account.id);
    locked.set(key.slice(kind.length + 1), account);
  }
  return locked;
}
