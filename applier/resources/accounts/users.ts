import { hashFault } from "../../../generators/accounts/password.ts";
import type { User } from "../../../generators/system/index.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import { leaving, namesOf } from "../../plan/resource.ts";
import { MountForecast } from "../mount-forecast.ts";
import { PackageForecast } from "../packages/forecast.ts";
import { type Account, noHome, passwordLabel } from "./facts.ts";
import { AccountForecast } from "./forecast.ts";
import { type AccountPlanning, planGroup, planRemoval } from "./groups.ts";

function primaryGroup(user: User, uid: number, found: Account | undefined, planning: AccountPlanning): number {
  const { planner, system, state } = planning;
  const { name, group } = user;
  if (group !== null) {
    const gid = planner.ask(AccountForecast).groups.get(group);
    if (gid === undefined)
      planner.refuse("user", name, `its group ${group} does not exist; declare \`groups.${group}\``);
    return gid ?? 0;
  }
  if (found && !state.users.has(name)) return found.gid;
  const declared = namesOf(system.groups).includes(name) ? planner.ask(AccountForecast).groups.get(name) : undefined;
  return declared ?? planGroup({ name, gid: null, system: user.system }, planning, uid);
}

type Field = "home" | "shell" | "description";

/** A field that left the config goes back to what it was. */
function wantedField(user: User, field: Field, base: string, planning: AccountPlanning): string {
  const key = `${user.name}:${field}`;
  const before = planning.state.userFields.get(key);
  const declared = user[field];
  if (declared !== null) planning.planner.state.userFields.set(key, before ?? base);
  return declared ?? before ?? base;
}

/** A shell may come from a package or be a managed file, so it is looked for after them. */
function stageOf(shell: string, { system }: AccountPlanning): Stage {
  return system.files.some(({ path }) => path === shell) ? "file-tasks" : "memberships";
}

/** A missing shell would lock its user out, which is what nologin is for. A minimal Debian 13 does not have that. */
function requireShell(shell: string): Script {
  if (shell.endsWith("/nologin")) return sh`:`;
  return sh`[ -x ${shell} ] || fail ${`${shell} is not there; add its package to \`packages\``}`;
}

function create({ name, system }: User, account: Account, planning: AccountPlanning): void {
  const { planner } = planning;
  const { uid, gid, home, shell, description } = account;
  planner.tell(AccountForecast).shells.set(name, shell);
  // `*` is no password; useradd's own `!` would also mark the account as locked.
  const script = sh`useradd ${system ? "--system" : []} --no-create-home --no-log-init --password '*' --uid ${uid} \
--gid ${gid} --home-dir ${home} --shell ${shell} --comment ${description} ${name}`;
  planner.change("accounts", { action: "create", kind: "user", name, details: [`uid ${uid}`] }, script);
  planner.step(stageOf(shell, planning), `give ${name} its shell`, requireShell(shell));
}

function update(name: string, found: Account, wanted: Account, planning: AccountPlanning): void {
  const { planner, machine } = planning;
  planner.tell(AccountForecast).shells.set(name, wanted.shell);
  const flags = { gid: "--gid", home: "--home", shell: "--shell", description: "--comment" } as const;
  const fields = (["gid", "home", "shell", "description"] as const).filter((field) => found[field] !== wanted[field]);
  if (fields.length === 0) return;
  if (name === machine.login && fields.includes("shell") && /\/(nologin|false)$/.test(wanted.shell)) {
    planner.refuse("user", name, `hostc is logged in as this user, whom the shell ${wanted.shell} would lock out`);
  }
  if (fields.includes("home") && found.home !== noHome) {
    planner.note("home", found.home, `no longer the home of ${name}; its data stays`);
  }
  const details = fields.map((field) => `${field} ${JSON.stringify(found[field])} → ${JSON.stringify(wanted[field])}`);
  const script = sh`${fields.includes("shell") ? requireShell(wanted.shell) : []}
usermod ${fields.flatMap((field) => [flags[field], wanted[field]])} ${name}`;
  planner.change(stageOf(wanted.shell, planning), { action: "update", kind: "user", name, details }, script);
}

function planPassword({ name, passwordHash }: User, isNew: boolean, planning: AccountPlanning): void {
  const { planner, facts, state } = planning;
  const key = `${name}:password`;
  const change = { action: "update", kind: "user", name, details: ["password"] as string[] } as const;
  if (passwordHash) {
    planner.state.userFields.set(key, "*");
    const fault = facts.badPassword.get(name);
    if (fault) planner.refuse("user", name, `its \`passwordHash\` ${fault}`);
    if (!isNew && !facts.wrongPassword.has(name)) return;
    const hash = planner.printSecret(passwordHash, passwordLabel(name), hashFault);
    const script = sh`{ printf %s: ${name}; ${hash}; echo; } | chpasswd --encrypted`;
    planner.step("memberships", `set the password of ${name}`, script, isNew ? [] : [change]);
  } else if (state.userFields.has(key) && state.users.has(name) && !isNew) {
    planner.change("memberships", change, sh`usermod --password '*' ${name}`);
  } else if (state.userFields.has(key) && !isNew) {
    planner.note("user", name, "its password is no longer managed, and stays as it is");
  }
}

/** Debian's own directories, which may be empty. */
const systemPlaces = /^\/(srv|opt|mnt|media|home|tmp|var\/(empty|opt|local|mail|tmp|spool|backups))?$/;

function planHome(name: string, { home, uid, gid }: Account, isNew: boolean, planning: AccountPlanning): void {
  const { planner, facts } = planning;
  if (home === noHome || planner.ask(MountForecast).isUnavailable(home)) return;
  planner.tell(AccountForecast).homes.add(home);
  const isCovered = planner.ask(MountForecast).isCovered(home);
  const found = isCovered ? undefined : facts.homes.get(home);
  const script = sh`make_home ${home} ${`${uid}:${gid}`}`;
  if (!found) {
    const changes = isNew ? [] : [{ action: "create", kind: "home", name: home } as const];
    planner.step(isCovered ? "memberships" : "homes", `make the home of ${name}`, script, changes);
  } else if (isNew && found.isBare && !systemPlaces.test(home)) {
    const details = [
      `is empty, and becomes ${name}'s: owner root → ${name}`,
      `mode ${found.mode.padStart(4, "0")} → 0700`,
    ];
    planner.change("homes", { action: "update", kind: "home", name: home, details }, script, { paths: [home] });
  } else if (isNew && found.uid !== uid && !planning.system.directories.some(({ path }) => path === home)) {
    planner.note("home", home, `is there already, and keeps its owner; \`directories\` can give it to ${name}`);
  }
}

function planMemberships({ name, groups }: User, isNew: boolean, planning: AccountPlanning): void {
  const { planner, facts, state } = planning;
  const current = [...facts.groups].filter(([, { members }]) => members.includes(name)).map(([group]) => group);
  for (const group of groups) {
    const key = `${name}:${group}`;
    if (state.memberships.has(key) || !current.includes(group)) planner.state.memberships.set(key, true);
    if (current.includes(group)) continue;
    if (!planner.ask(AccountForecast).groups.has(group) && !planner.ask(PackageForecast).installs) {
      planner.refuse("user", name, `its group ${group} does not exist; declare \`groups.${group}\``);
    }
    const change = { action: "update", kind: "user", name, details: [`joins ${group}`] as string[] } as const;
    planner.step("memberships", `add ${name} to ${group}`, sh`gpasswd --add ${name} ${group}`, isNew ? [] : [change]);
  }
}

export function planUser(user: User, planning: AccountPlanning): void {
  const { facts, state, allotter, planner } = planning;
  const { name } = user;
  const found = facts.users.get(name);
  const uid = user.uid ?? found?.uid ?? allotter.allot("user", name, user.system);
  const holder = allotter.holderOf("user", uid) ?? name;
  if (found && found.uid !== uid) {
    planner.refuse("user", name, `has uid ${found.uid}, not ${uid}, and its files carry that; use usermod and chown`);
  } else if (!found && holder !== name) {
    planner.refuse("user", name, `uid ${uid} belongs to the user ${holder}; choose another, or declare that user`);
  }
  const account: Account = {
    uid,
    gid: primaryGroup(user, uid, found, planning),
    home: wantedField(user, "home", found?.home ?? (user.system ? noHome : `/home/${name}`), planning),
    shell: wantedField(user, "shell", found?.shell ?? (user.system ? "/usr/sbin/nologin" : "/bin/bash"), planning),
    description: wantedField(user, "description", found?.description ?? "", planning),
  };
  if (found) update(name, found, account, planning);
  else create(user, account, planning);
  const ours = !found || state.users.has(name);
  if (ours) {
    planner.state.users.set(name, true);
    planner.state.ids.set(`user:${name}`, uid);
  }
  planner.tell(AccountForecast).users.set(name, { uid, gid: account.gid });
  planPassword(user, !found, planning);
  if (ours || user.home !== null) planHome(name, account, !found, planning);
  planMemberships(user, !found, planning);
}

/** An adopted user that left the config stays, with the fields that it had before. */
function restoreAdopted(planning: AccountPlanning): void {
  const { facts, system, state } = planning;
  const changed = new Map([...state.userFields.keys()].map((key) => [key.slice(0, key.indexOf(":")), true]));
  for (const name of leaving(changed, [...namesOf(system.users), ...state.users.keys()])) {
    const found = facts.users.get(name);
    if (!found) continue;
    const before = (field: Field): string => state.userFields.get(`${name}:${field}`) ?? found[field];
    update(
      name,
      found,
      { ...found, home: before("home"), shell: before("shell"), description: before("description") },
      planning,
    );
  }
}

export function planLeavingUsers(planning: AccountPlanning): void {
  const { facts, system, state, machine, planner } = planning;
  const gone = leaving(state.users, namesOf(system.users));
  restoreAdopted(planning);
  for (const key of leaving(state.memberships, planner.state.memberships.keys())) {
    const [name = "", group = ""] = key.split(":");
    if (gone.includes(name) || !facts.groups.get(group)?.members.includes(name)) continue;
    const details = [`leaves ${group}`];
    planner.change(
      "remove-accounts",
      { action: "update", kind: "user", name, details },
      sh`gpasswd --delete ${name} ${group}`,
    );
  }
  for (const name of gone) {
    const found = facts.users.get(name);
    if (!found) continue;
    if (name === machine.login) {
      planner.refuse("user", name, "hostc is logged in as this user; to remove it, apply as another");
    }
    planner.tell(AccountForecast).users.delete(name);
    const changes: Change[] = [{ action: "remove", kind: "user", name }];
    planRemoval("users", name, { label: `remove user ${name}`, script: sh`remove_user ${name}`, changes }, planning);
    if (found.home !== noHome) planner.note("home", found.home, "no longer managed; its data stays");
  }
}
