import { rowsOf } from "../../applier/plan/output.ts";
import { namesOf } from "../../applier/plan/resource.ts";
import { type FoundUser, findAccounts } from "../../applier/resources/findings/accounts.ts";
import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";
import { ACCOUNT_NAME_RULE, isAccountName } from "../../generators/accounts/names.ts";
import { pathFault } from "../../generators/paths/form.ts";
import { hasControlCharacter } from "../../generators/text.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { LeaveOut } from "./left-out.ts";
import { block, comment, listOf } from "./print.ts";

/** Whether `check` takes this as a home or a shell. */
function isPlainPath(path: string): boolean {
  return path === "/" || !pathFault(path);
}

/** Takes a line that says what is missing from a user or group, and answers with it as a comment. */
type Remark = (reason: string) => string;

function describeUser(user: FoundUser, sharesUidWith: string | undefined, remark: Remark): string {
  const { name, uid, fullName, home, shell, group, sudo, keys, unreadableKeys } = user;
  const groups = user.groups.filter(isAccountName);
  const odd = [...new Set([group, ...user.groups])].filter((each) => !isAccountName(each));
  // sshd lets such a user in for SFTP and for forwarding.
  const hasNoLogin = keys.length > 0 && /\/(nologin|false)$/.test(shell);
  const fields = (): (string | false)[] => [
    sharesUidWith
      ? remark(`It shares the uid ${uid} with ${sharesUidWith}, which hostc cannot declare.`)
      : `uid = ${uid}`,
    /[^,]/.test(fullName) && !hasControlCharacter(fullName) && `description = ${stringLiteral(fullName)}`,
    group !== name && isAccountName(group) && `group = ${stringLiteral(group)}`,
    groups.length > 0 && `groups = ${listOf(groups)}`,
    odd.length > 0 && remark(`It is also in ${odd.join(", ")}, which hostc cannot name.`),
    home !== `/home/${name}` &&
      (isPlainPath(home) ? `home = ${stringLiteral(home)}` : remark(`Its home ${home} is not a plain path.`)),
    shell !== "/bin/bash" &&
      (isPlainPath(shell) && !hasNoLogin
        ? `shell = ${stringLiteral(shell)}`
        : remark(`Its shell ${shell} cannot be declared.`)),
    sudo && "sudo = true",
  ];
  return block(`users.${printKey(name)}`, [
    ...(name === "root" ? [] : fields()),
    unreadableKeys > 0 && remark(`${unreadableKeys} of its keys cannot be read, and are left out.`),
    keys.length > 0 && `authorizedKeys = ${listOf(keys)}`,
  ]);
}

function listOtherAccess(found: Findings, described: readonly string[], leaveOut: LeaveOut): void {
  for (const name of linesOf(found("passwords")))
    leaveOut("password of", name, "it is a secret; `passwordHash` declares one");
  for (const [form, name = ""] of rowsOf(found("other keys"), " ")) {
    if (form === "link") leaveOut("keys of", name, "its ~/.ssh/authorized_keys lies behind a symbolic link");
    else if (!described.includes(name)) leaveOut("keys of", name, "the account is not declared");
  }
  for (const [name = "", , uid = ""] of rowsOf(found("passwd"), ":")) {
    if (uid === "0" && name !== "root") leaveOut("user", name, "it has root's uid");
    else if (Number(uid) >= 100 && Number(uid) < 1000 && !name.startsWith("systemd-"))
      leaveOut("user", name, "it is a system account; declare it if no package makes it");
    else if (Number(uid) >= 60000 && Number(uid) !== 65534)
      leaveOut("user", name, "its uid is not between 1000 and 59999");
  }
  for (const source of found("name services").match(/\b(ldap|sss|winbind|nis|extrausers)\b/g) ?? [])
    leaveOut("users from", source, "only the accounts of /etc/passwd are read");
}

export function describeAccounts(found: Findings, leaveOut: LeaveOut): string[] {
  const { users, groups, unnameable } = findAccounts(found);
  const remarkOn =
    (kind: string, name: string): Remark =>
    (sentence) => {
      leaveOut(kind, name, sentence.charAt(0).toLowerCase() + sentence.slice(1, -1));
      return comment(sentence);
    };
  listOtherAccess(found, namesOf(users), leaveOut);
  const describeGroup = ({ name, gid }: (typeof groups)[0]): string => {
    const first = groups.find((other) => other.gid === gid)?.name;
    const shared = `It shares the gid ${gid} with ${first}, which hostc cannot declare.`;
    return block(`groups.${printKey(name)}`, [first === name ? `gid = ${gid}` : remarkOn("group", name)(shared)]);
  };
  return [
    ...unnameable.map(({ kind, name }) => {
      leaveOut(kind, name, `hostc cannot declare it: ${ACCOUNT_NAME_RULE}`);
      return comment(`The ${kind} ${name} is left out: hostc cannot declare that name.`);
    }),
    ...groups.map(describeGroup),
    ...users.map((user) => {
      const first = users.find(({ uid }) => uid === user.uid);
      return describeUser(user, first === user ? undefined : first?.name, remarkOn("user", user.name));
    }),
  ];
}
