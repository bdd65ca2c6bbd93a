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

export function describeAccounts(found: Findings): string[] {
  const groups = rowsOf(found("group"), ":").map(([name = "", , gid = "", members = ""]) => ({
    ...{ name, gid },
    members: members.split(","),
  }));
  const accounts = rowsOf(found("passwd"), ":");
  const shared = groups.filter(({ name, gid }) => isPeoples(gid) && !accounts.some(([user]) => user === name));
  const users = accounts.flatMap(([name = "", , uid = "", gid, fullName = "", home = "", shell = ""]) => {
    const lines = found(`keys ${name}`)
      .split("\n")
      .map((line) => line.trim());
    const all = [...new Set(lines.filter((line) => line && !line.startsWith("#")))];
    const keys = all.filter((line) => !authorizedKeyFault(line));
    const isRoot = name === "root";
    if (isRoot ? keys.length === 0 : !isPeoples(uid)) return [];
    const primary = groups.find((group) => group.gid === gid)?.name ?? name;
    const others = groups.filter(({ members }) => members.includes(name)).map((group) => group.name);
    const fields = [
      `uid = ${uid}`,
      /^[^,]+$/.test(fullName) && `description = ${stringLiteral(fullName)}`,
      primary !== name && `group = ${stringLiteral(primary)}`,
      others.length > 0 && `groups = ${listOf(others)}`,
      home !== `/home/${name}` && home.startsWith("/") && `home = ${stringLiteral(home)}`,
      shell !== "/bin/bash" && shell.startsWith("/") && `shell = ${stringLiteral(shell)}`,
      hasFullSudo(found(`sudo ${name}`)) && "sudo = true",
    ];
    return block(`users.${spellKey(name)}`, [
      ...(isRoot ? [] : fields),
      keys.length < all.length && comment(`${all.length - keys.length} of its keys cannot be read, and are left out.`),
      keys.length > 0 && `authorizedKeys = ${listOf(keys)}`,
    ]);
  });
  return [...shared.map(({ name, gid }) => `groups.${spellKey(name)}.gid = ${gid}`), ...users];
}
