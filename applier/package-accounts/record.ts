// What the lock file keeps of the accounts that packages made, so that another tree can give them the same ids.
import type { System } from "../../generators/system/index.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import { rowsOf } from "../plan/output.ts";
import type { PackageAccounts } from "../state/lock-file.ts";
import { isSystemId, kinds, readTables } from "./tables.ts";

/** The accounts that are hostc's to number, keyed as in the lock file. `ids` are those that it has given out. */
export function declaredAccounts({ users, groups }: System, ids: Iterable<string>): Set<string> {
  return new Set([
    ...ids,
    ...users.flatMap(({ name, group }) => [`user:${name}`, ...(group === null ? [`group:${name}`] : [])]),
    ...groups.map(({ name }) => `group:${name}`),
  ]);
}

export async function readPackageAccounts(session: Session, declared: ReadonlySet<string>): Promise<PackageAccounts> {
  const ownHomes = sh`awk -F : '$6 ~ /^\\// && $6 !~ /^(\\/var)?\\/run\\// { printf "%s%c", $6, 0 }' /etc/passwd |
  xargs -0 stat -c '%F:%u:%a:%n' 2>/dev/null || :`;
  const [tables, homes] = await Promise.all([readTables(session), session.read("look at the homes", ownHomes)]);
  const accounts: PackageAccounts = {};
  for (const kind of kinds) {
    for (const [name = "", , id, gid, , home = "", shell = ""] of tables[kind]) {
      const key = `${kind}:${name}`;
      if (!isSystemId(Number(id)) || declared.has(key)) continue;
      accounts[key] = { id: Number(id) };
      if (kind === "group") continue;
      const group = tables.group.find((row) => row[2] === gid)?.[0];
      const groups = tables.group.flatMap(([each = "", , , members]) =>
        members?.split(",").includes(name) ? each : [],
      );
      const homeMode = rowsOf(homes, ":").find(
        ([type, owner, , path]) => type === "directory" && owner === id && path === home,
      )?.[2];
      accounts[key] = {
        ...{ id: Number(id), ...(group && { group }), ...(groups.length > 0 && { groups: groups.sort() }) },
        ...{ home, ...(homeMode && { homeMode: homeMode.padStart(4, "0") }), shell },
      };
    }
  }
  return accounts;
}
