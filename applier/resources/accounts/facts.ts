import { hashFault } from "../../../generators/accounts/password.ts";
import { allows } from "../../../target/machine.ts";
import { sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import type { Probe } from "../../plan/resource.ts";

export interface Account {
  uid: number;
  gid: number;
  description: string;
  home: string;
  shell: string;
}

export interface AccountFacts {
  users: Map<string, Account>;
  groups: Map<string, { gid: number; members: string[] }>;
  /** Existing users whose password hash is not the declared one. */
  wrongPassword: Set<string>;
  /** Declared users whose password hash is at hand, and is no hash. */
  badPassword: Map<string, string>;
  /** What is at each path that may be a declared user's home. */
  homes: Map<string, Home>;
}

export interface Home {
  uid: number;
  /** An empty directory of root's, as a new mountpoint is. */
  isBare: boolean;
  mode: string;
}

export const noHome = "/nonexistent";

export function passwordLabel(user: string): string {
  return `the password hash of ${user}`;
}

async function findWrongPasswords({ system, session, secrets }: Probe): Promise<Set<string>> {
  const answers = system.users.map(async ({ name, passwordHash }) => {
    if (!passwordHash) return [];
    const entry = await session.read(`read the password of ${name}`, sh`getent shadow ${name} || [ $? = 2 ]`);
    if (entry === "") return [];
    const wanted = await secrets.resolveLine(passwordHash, passwordLabel(name));
    return entry.split(":")[1] === wanted.toString() ? [] : [name];
  });
  return new Set((await Promise.all(answers)).flat());
}

async function findBadPasswords({ system, secrets }: Probe): Promise<Map<string, string>> {
  const answers = system.users.map(async ({ name, passwordHash }) => {
    const value = passwordHash && (await secrets.lineAtHand(passwordHash));
    const fault = value && hashFault(value.toString());
    return fault ? [[name, fault] as const] : [];
  });
  return new Map((await Promise.all(answers)).flat());
}

async function findHomes({ system, session }: Probe): Promise<Map<string, Home>> {
  if (system.users.length === 0) return new Map();
  const paths = system.users.flatMap(({ name, home }) => (home === null ? [sh`~${name}`, `/home/${name}`] : [home]));
  const script = sh`set --
for path in ${paths}; do case $path in /*) if exists "$path"; then set -- "$@" "$path"; fi ;; esac; done
[ $# = 0 ] || exec find "$@" -maxdepth 0 -printf '%U %m ' \\( -type d -uid 0 -empty -printf bare -o -true \\) -printf ' %p\\n'`;
  const rows = rowsOf(await session.read("look for homes", script), " ");
  return new Map(
    rows.map(([uid, mode = "", bare, ...path]) => [
      path.join(" "),
      { uid: Number(uid), mode, isBare: bare === "bare" },
    ]),
  );
}

/** Whether any account but root matters to this run. */
function namesAccounts({ system, state }: Probe): boolean {
  const owned = [...system.files, ...system.directories, ...(system.edits ?? []).filter((each) => "owner" in each)];
  return (
    system.users.length + system.groups.length > 0 ||
    [state.users, state.groups, state.memberships, state.userFields].some(({ size }) => size > 0) ||
    owned.some(({ owner, group }) => owner !== "root" || (group ?? "root") !== "root")
  );
}

export async function probeAccounts(probe: Probe): Promise<AccountFacts> {
  const { session, machine } = probe;
  if (!namesAccounts(probe))
    return { users: new Map(), groups: new Map(), wrongPassword: new Set(), badPassword: new Map(), homes: new Map() };
  const live = allows(machine, "chroot");
  // A plain directory has only its own files, if those; a link there must not lead to the controller's.
  const database = (name: string): Promise<string> =>
    session.read(
      `read the ${name} database`,
      live ? sh`getent ${name}` : sh`at /etc/${name}; if [ -f "$p" ] && [ ! -L "$p" ]; then cat "$p"; fi`,
    );
  const [passwd, group, wrongPassword, badPassword, homes] = await Promise.all([
    database("passwd"),
    database("group"),
    live ? findWrongPasswords(probe) : new Set<string>(),
    live ? findBadPasswords(probe) : new Map<string, string>(),
    live ? findHomes(probe) : new Map<string, Home>(),
  ]);
  const users = rowsOf(passwd, ":").map(
    ([name = "", , uid, gid, description = "", home = "", shell = ""]) =>
      [name, { uid: Number(uid), gid: Number(gid), description, home, shell }] as const,
  );
  const groups = rowsOf(group, ":").map(
    ([name = "", , gid, members = ""]) => [name, { gid: Number(gid), members: members.split(",") }] as const,
  );
  return { users: new Map(users), groups: new Map(groups), wrongPassword, badPassword, homes };
}
