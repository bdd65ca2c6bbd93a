import { authorizedKeyFault } from "../../../generators/accounts/authorized-key.ts";
import { isAccountName } from "../../../generators/accounts/names.ts";
import { rowsOf } from "../../plan/output.ts";
import type { Findings } from "./findings.ts";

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

interface FoundAccounts {
  users: FoundUser[];
  groups: { name: string; gid: string }[];
  /** Those that no config can declare, such as the `pc01$` of a Windows machine. */
  unnameable: { kind: "user" | "group"; name: string }[];
}

/** Of two lines with one name, the first counts. */
function tableOf(text: string): string[][] {
  const rows = rowsOf(text, ":");
  const first = new Map(rows.toReversed().map((row) => [row[0], row]));
  return rows.filter((row) => first.get(row[0]) === row);
}

/** People's accounts, root if it has keys, and the groups that people share. */
export function findAccounts(found: Findings): FoundAccounts {
  const groups = tableOf(found("group")).map(([name = "", , gid = "", members = ""]) => ({
    ...{ name, gid },
    members: members.split(","),
  }));
  const accounts = tableOf(found("passwd"));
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
  const unnameable = (kind: "user" | "group", all: { name: string }[]): FoundAccounts["unnameable"] =>
    all.flatMap(({ name }) => (isAccountName(name) ? [] : { kind, name }));
  return {
    users: users.filter(({ name }) => isAccountName(name)),
    groups: shared.filter(({ name }) => isAccountName(name)),
    unnameable: [...unnameable("user", users), ...unnameable("group", shared)],
  };
}
