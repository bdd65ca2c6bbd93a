// Makes the locked accounts before their packages do, which would choose ids by the order in which they are installed.

import type { Session } from "../../target/session.ts";
import { lines, type Script, sh } from "../../target/shell/script.ts";
import type { PackageAccount } from "../state/lock-file.ts";
import { lockedAccounts, type Numbering } from "./numbering.ts";
import { type Kind, readTables, type Tables } from "./tables.ts";

/** A package that finds its user there may skip all that it does for a new one, so this does that too. */
function userScript(name: string, account: PackageAccount, known: ReadonlySet<string>): Script {
  const { id, home = "/nonexistent", shell = "/usr/sbin/nologin", homeMode } = account;
  const group = account.group !== undefined && known.has(account.group) ? account.group : "nogroup";
  const groups = (account.groups ?? []).filter((each) => known.has(each));
  const more = groups.length > 0 ? ["--groups", groups.join(",")] : [];
  return lines([
    sh`useradd --system --no-create-home --uid ${id} --gid ${group} ${more} --home-dir ${home} --shell ${shell} -- ${name}`,
    homeMode !== undefined && sh`exists ${home} || install -d -m ${homeMode} -o ${name} -g ${group} -- ${home}`,
  ]);
}

/**
 * Answers with the accounts that cannot have their ids. `running` is a system that is going to get the tree's new
 * accounts too, so they must fit there as well.
 */
export async function createLockedAccounts(tree: Session, numbering: Numbering, running?: Session): Promise<string[]> {
  if (Object.keys(numbering.accounts ?? {}).length === 0) return [];
  const [own, other] = await Promise.all([readTables(tree), running && readTables(running)]);
  const clashes: string[] = [];
  const fits = (tables: Tables | undefined, kind: Kind, name: string, id: number): boolean =>
    (tables?.[kind] ?? []).every((row) => (row[0] === name) === (Number(row[2]) === id));
  const lacking = (kind: Kind): [string, PackageAccount][] =>
    [...lockedAccounts(kind, numbering)].filter(([name, { id }]) => {
      const free = fits(own, kind, name, id) && fits(other, kind, name, id);
      if (!free) clashes.push(`the ${kind} ${name}`);
      return free && !own[kind].some((row) => row[0] === name);
    });
  const [groups, users] = [lacking("group"), lacking("user")];
  const known = new Set([...own.group, ...groups].map(([name = ""]) => name));
  const script = lines([
    ...groups.map(([name, { id }]) => sh`groupadd --system --gid ${id} -- ${name}`),
    ...users.map(([name, account]) => userScript(name, account, known)),
  ]);
  await tree.read("make the packages' accounts", script);
  return clashes;
}
