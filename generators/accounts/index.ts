import { secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import { pathFault } from "../paths/form.ts";
import type { System, User } from "../system/index.ts";
import { hasControlCharacter, shown } from "../text.ts";
import { authorizedKeyFault } from "./authorized-key.ts";
import { ACCOUNT_NAME_RULE, isAccountName } from "./names.ts";
import { hashFault } from "./password.ts";

export function generateAccounts(context: Context): Pick<System, "groups" | "users" | "adopted"> {
  const groups = context.keys("groups").map((name) => ({ name, ...context.read("groups", name) }));
  const users = context.keys("users").map((name) => generateUser(context, name));
  for (const { name } of groups) checkName(context, ["groups", name], name, "group");
  checkIds(context, "groups", "gid", new Map(groups.map(({ name, gid }) => [name, gid])));
  checkIds(context, "users", "uid", new Map(users.map(({ name, uid }) => [name, uid])));
  return { groups, users, ...adoptionOf(context) };
}

function adoptionOf(context: Context): Pick<System, "adopted"> {
  if (context.read("adopted", "machine") === null) return {};
  if (context.read("zfsRoot", "enable") || context.read("boot", "enable")) return {};
  const files = context.read("ssh", "authorizedKeysFiles");
  return { adopted: { readsOwnKeys: files.some((file) => file.endsWith(".ssh/authorized_keys")) } };
}

function generateUser(context: Context, name: string): User {
  const user = context.read("users", name);
  const at = (field: keyof typeof user) => ["users", name, field];
  checkName(context, ["users", name], name, "user");
  if (user.group !== null) checkName(context, at("group"), user.group, "group");
  for (const group of user.groups) checkName(context, at("groups"), group, "group");

  for (const field of ["home", "shell", "description"] as const) {
    const text = user[field];
    if (text === null) continue;
    const breaksPasswd = text.includes(":") || hasControlCharacter(text);
    const fault = field === "description" || text === "/" ? undefined : pathFault(text);
    if (breaksPasswd) context.invalid(at(field), `a user's ${field} cannot hold a colon or a line break`);
    else if (fault) context.invalid(at(field), fault.message, fault.help);
  }
  if (typeof user.passwordHash === "string" && hashFault(user.passwordHash)) {
    context.invalid(at("passwordHash"), `the password hash of ${name} is not a hash`, "`mkpasswd` makes one");
  }

  user.authorizedKeys.forEach((key, index) => {
    const fault = authorizedKeyFault(key);
    if (fault) context.invalid(at("authorizedKeys"), `key ${index + 1} of ${name} ${fault}`);
  });
  if (user.authorizedKeys.length > 0 && /\/(nologin|false)$/.test(user.shell ?? "")) {
    const help = "sshd runs even a forced command through the shell; use /bin/sh, and `restrict` on the keys";
    context.invalid([at("shell"), at("authorizedKeys")], `${name} has keys, but a shell that refuses logins`, help);
  }
  return {
    name,
    ...user,
    passwordHash: user.passwordHash === null ? null : secretText(user.passwordHash),
    authorizedKeys: user.authorizedKeys.map((key) => key.trim()),
  };
}

function checkName(context: Context, option: string[], name: string, kind: "user" | "group"): void {
  if (!isAccountName(name)) context.invalid(option, `${shown(name)} is not a ${kind} name`, ACCOUNT_NAME_RULE);
}

function checkIds(context: Context, map: string, field: string, ids: Map<string, number | null>): void {
  const holders = new Map<number, string>();
  for (const [name, id] of ids) {
    if (id === null) continue;
    const option = [map, name, field];
    const holder = holders.get(id);
    if ((name === "root") !== (id === 0)) context.invalid(option, `root has ${field} 0, and no other does`);
    else if (holder) context.invalid([option, [map, holder, field]], `${holder} and ${name} both have ${field} ${id}`);
    else holders.set(id, name);
  }
}
