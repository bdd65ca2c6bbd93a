/** What a lock file is made of, and a way to read a sound one without zod, which is slow to load. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { LockEntry } from "./lock-file.ts";

export const format = 1;
export const HOST_ID = /^[0-9a-f]{8}$/;
export const MACHINE_ID = /^[0-9a-f]{32}$/;
export const PUBLIC_KEY = /^[\w@.-]+ [A-Za-z0-9+/=]+$/;
export const ACCOUNT = /^(user|group):[^\s:]+$/;
export const MODE = /^[0-7]{4}$/;

export function lockPath(folder: string): string {
  return join(folder, "hostc.lock");
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !Object.hasOwn(value, "__proto__");
}

function matches(value: unknown, form: RegExp): boolean {
  return typeof value === "string" && form.test(value);
}

function isAccount([key, account]: [string, unknown]): boolean {
  if (!ACCOUNT.test(key) || !isObject(account)) return false;
  const { id, group = "", groups = [], home = "", homeMode = "0755", shell = "" } = account;
  return (
    Number.isSafeInteger(id) &&
    matches(homeMode, MODE) &&
    Array.isArray(groups) &&
    [group, home, shell, ...groups].every((word) => typeof word === "string")
  );
}

function isEntry(entry: unknown): entry is LockEntry {
  if (!isObject(entry)) return false;
  const { hostId, machineId, ids, keys, values = {}, accounts = {} } = entry;
  return (
    (hostId === undefined || matches(hostId, HOST_ID)) &&
    (machineId === undefined || matches(machineId, MACHINE_ID)) &&
    isObject(ids) &&
    Object.values(ids).every(Number.isSafeInteger) &&
    isObject(keys) &&
    Object.values(keys).every((key) => matches(key, PUBLIC_KEY)) &&
    isObject(accounts) &&
    Object.entries(accounts).every(isAccount) &&
    isObject(values) &&
    Object.values(values).every((value) => typeof value === "string")
  );
}

/** The entries of a lock that is just as hostc writes it. Any other is for `readLock` to accept or explain. */
export function readPlainLock(folder: string): Map<string, LockEntry> | undefined {
  let json: unknown;
  try {
    json = JSON.parse(readFileSync(lockPath(folder), "utf8"));
  } catch {
    return undefined;
  }
  if (!isObject(json) || json.format !== format || !isObject(json.hosts)) return undefined;
  const entries = new Map<string, LockEntry>();
  for (const [host, entry] of Object.entries(json.hosts)) {
    if (!isEntry(entry)) return undefined;
    entries.set(host, entry);
  }
  return entries;
}
