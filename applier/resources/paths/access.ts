import type { Directory } from "../../../generators/system/index.ts";
import type { Machine } from "../../../target/machine.ts";
import type { Planner } from "../../plan/planner.ts";
import { AccountForecast } from "../accounts/forecast.ts";
import { PackageForecast } from "../packages/forecast.ts";
import type { Found } from "./inspect.ts";

export interface Access {
  /** The argument for chown; empty where the owner is not set. */
  chown: string;
  /** How what was found differs. */
  differences: string[];
}

export function octal(mode: number): string {
  return mode.toString(8).padStart(4, "0");
}

function numeric(name: string): number | undefined {
  return /^\d+$/.test(name) ? Number(name) : undefined;
}

function nameOf(id: number, entries: Iterable<readonly [string, number]>): string {
  return [...entries].find(([, each]) => each === id)?.[0] ?? String(id);
}

/** Works out a file's or directory's owner, and defers or refuses one that cannot be had. */
export function planAccess(
  wanted: Omit<Directory, "stated">,
  found: Found | undefined,
  machine: Machine,
  planner: Planner,
): Access {
  const { path, owner, group, mode } = wanted;
  const { users, groups } = planner.ask(AccountForecast);
  const differences: string[] = [];
  if (found && found.mode !== Number.parseInt(mode, 8)) {
    differences.push(`mode ${octal(found.mode)} → ${mode}`);
  }
  const uid = numeric(owner) ?? users.get(owner)?.uid;
  const primary = users.get(owner)?.gid ?? [...users.values()].find((user) => user.uid === uid)?.gid ?? uid;
  const gid = group === null ? primary : (numeric(group) ?? groups.get(group));
  const known = uid !== undefined && gid !== undefined;
  const label = group === null ? owner : `${owner}:${group}`;

  if (!machine.privileged || (!known && machine.level === "directory")) {
    const reason = machine.privileged ? "that account does not exist here" : "needs root rights";
    if (uid !== 0 || gid !== 0) planner.defer("owner", path, `is to belong to ${label}; ${reason}`);
    return { chown: "", differences };
  }
  if (!known && !planner.ask(PackageForecast).installs) {
    const missing = uid === undefined ? `user ${owner}` : `group ${group}`;
    planner.refuse("path", path, `the ${missing} does not exist, and the config does not declare it`);
  }
  if (found && (found.uid !== uid || found.gid !== gid)) {
    const user = nameOf(
      found.uid,
      [...users].map(([name, ids]) => [name, ids.uid]),
    );
    differences.push(`owner ${user}:${nameOf(found.gid, groups)} → ${label}`);
  }
  return { chown: known ? `+${uid}:+${gid}` : `${owner}:${group ?? ""}`, differences };
}
