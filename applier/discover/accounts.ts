import { authorizedKeyFault } from "../../generators/accounts/authorized-key.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import { spellKey } from "../../lang/spell.ts";
import { rowsOf } from "../plan/resource.ts";
import type { Findings } from "./findings.ts";
import { block, comment, listOf } from "./spell.ts";

function isPeoples(id: string): boolean {
  return Number(id) >= 1000 && Number(id) < 60000;
}

/** The last rule that matches is the one that counts. */
function hasFullSudo(listing: string): boolean {
  const rules = listing.split("\n").filter((line) => /^\s+\(.*\).*\bALL$/.test(line));
  return /^\s+\((ALL|root)( ?: ?ALL)?\) NOPASSWD: ALL$/.test(rules.at(-1) ?? "");
}

export interface FoundUser {
  name: string;
  uid: string;
  fullName: string;
  home: string;
  shell: string;
  group: string;
  groups: string[];
  sudo: boolean;
  /** Those in its own ~/.ssh that sshd would accept, and how many others lie there. */
  keys: string[];
  unreadableKeys: number;
}

/** People's accounts, root if it has keys, and the groups that people share. */
export function findAccounts(found: Findings): { users: FoundUser[]; groups: { name: string; gid: string }[] } {
  const groups = rowsOf(found("group"), ":").map(([name = "", , gid = "", members = ""]) => ({
    ...{ name, gid },
    members: members.split(","),
  }));
  const accounts = rowsOf(found("passwd"), ":");
  const users = accounts.flatMap(([name = "", , uid = "", gid, fullName = "", home = "", shell = ""]) => {
    const lines = found(`keys ${name}`)
      .split("\n")
      .map((line) => line.trim());
    const all = [...new Set(lines.filter((line) => line && !line.startsWith("#")))];
    const keys = all.filter((line) => !authorizedKeyFault(line));
    if (name === "root" ? keys.length === 0 : !isPeoples(uid)) return [];
    return {
      ...{ name, uid, fullName, home, shell, keys },
      group: groups.find((group) => group.gid === gid)?.name ?? name,
      groups: groups.filter(({ members }) => members.includes(name)).map((group) => group.name),
      sudo: hasFullSudo(found(`sudo ${name}`)),
      unreadableKeys: all.length - keys.length,
    };
  });
  const shared = groups.filter(({ name, gid }) => isPeoples(gid) && !accounts.some(([user]) => user === name));
  return { users, groups: shared };
}

function describeUser({
  name,
  uid,
  fullName,
  home,
  shell,
  group,
  groups,
  sudo,
  keys,
  unreadableKeys,
}: FoundUser): string {
  const fields = [
    `uid = ${uid}`,
    /^[^,]+$/.test(fullName) && `description = ${stringLiteral(fullName)}`,
    group !== name && `group = ${stringLiteral(group)}`,
    groups.length > 0 && `groups = ${listOf(groups)}`,
    home !== `/home/${name}` && home.startsWith("/") && `home = ${stringLiteral(home)}`,
    shell !== "/bin/bash" && shell.startsWith("/") && `shell = ${stringLiteral(shell)}`,
    sudo && "sudo = true",
  ];
  return block(`users.${spellKey(name)}`, [
    ...(name === "root" ? [] : fields),
    unreadableKeys > 0 && comment(`${unreadableKeys} of its keys cannot be read, and are left out.`),
    keys.length > 0 && `authorizedKeys = ${listOf(keys)}`,
  ]);
}

export function describeAccounts(found: Findings): string[] {
  const { users, groups } = findAccounts(found);
  return [...groups.map(({ name, gid }) => `groups.${spellKey(name)}.gid = ${gid}`), ...users.map(describeUser)];
}
