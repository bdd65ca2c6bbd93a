// What belongs to an installed host and not to one of its generations. modules/boot/generations/today.sh stores it.
import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";
import { placesOfBlocks } from "../../generators/storage/stack.ts";
import { System, type User } from "../../generators/system/index.ts";
import { idOf } from "../../target/hash.ts";
import type { Session } from "../../target/session.ts";
import { type Script, sh } from "../../target/shell/script.ts";
import { isWithin } from "../plan/planner.ts";
import { lastingDirectory } from "../state/state.ts";
import { parseStored } from "../state/stored.ts";
import { generationView } from "./view.ts";

/** The host's own script, from modules/boot/generations/. It writes the records of the generations too. */
export const generationsProgram = "/usr/libexec/hostc/generations/main";
const todaysSystem = `${lastingDirectory}/boot/today.json`;
export const todayFile = `${lastingDirectory}/boot/today.id`;

const keyFiles = [
  /^\/etc\/ssh\/(authorized_keys\.d\/|sshd_config\.d\/00-hostc-keys\.conf$)/,
  /^\/etc\/(sudoers\.d\/hostc-|dropbear\/initramfs\/authorized_keys$)/,
  /\/\.ssh\/authorized_keys2?$/,
];
const bootScripts = [
  /^\/usr\/libexec\/hostc\/generations\//,
  /^\/usr\/libexec\/hostc\/initramfs\/(scripts\/|usr\/bin\/hostc-unlock$|hostc\/(access|hooks\.sh|disks|storage|root|trial|today|room)$)/,
];
const storageFiles = [
  /^\/usr\/libexec\/hostc\/(import-pool|load-key|guard-mountpoints)$|^\/etc\/(crypttab|hostc\/mountpoints)$/,
  /^\/etc\/systemd\/system\/(.*\/)?hostc-(import-.*|luks-.*|load-key-.*|mountpoints|booted|tidy)\.(service|timer)$/,
];
/** A boot has today's, but a rollback, which is confirmed by a new login, may change these. */
const addressFiles = [
  /^\/etc\/systemd\/network\/\d\d-hostc-.*\.(network|netdev|link)$/,
  /^\/etc\/ssh\/sshd_config\.d\/00-hostc\.conf$/,
];

/** Tells the files and links that a rollback leaves as they are. */
function staying(system: System, mounted: readonly string[]): (entry: { path: string }) => boolean {
  const patterns = [...keyFiles, ...bootScripts, ...(system.zfsRoot ? storageFiles : [])];
  const units = mounted.map((place) => `/${escapeUnitPath(place)}.mount`);
  return ({ path }) =>
    patterns.some((pattern) => pattern.test(path)) ||
    (path.startsWith("/etc/systemd/system/") && units.some((unit) => path.endsWith(unit)));
}

function hasKeys({ authorizedKeys }: User): boolean {
  return authorizedKeys.length > 0;
}

/** The mountpoints of file systems. A system that was read back from a generation has them under `zfsRoot`. */
function blockPlaces(system: System): string[] {
  return system.zfsRoot?.blockPlaces ?? placesOfBlocks(system);
}

interface Today {
  id: string;
  /** The files and links that every generation gets. */
  paths: string[];
  /** Stores the system alone, for a host that has this id and these files already. */
  keepSystem: Script;
  script: Script;
}

/** Null for a system from a release whose scripts do not know of all this. */
export function todayOf(system: System): Today | null {
  const view = generationView(system);
  if (!view.files.some(({ path }) => path === "/usr/libexec/hostc/generations/today")) return null;
  const stays = staying(system, blockPlaces(system));
  const isAddress = ({ path }: { path: string }): boolean => addressFiles.some((pattern) => pattern.test(path));
  const entries = [...view.files, ...view.links].filter((entry) => stays(entry) || isAddress(entry));
  const users = view.users.filter(hasKeys);
  const settings = view.files.filter(({ path }) => /\/(boot\.conf|kernel\/cmdline|hostc\/network)$/.test(path));
  // A system that was read back has its fields in another order.
  const id = idOf(
    JSON.stringify([
      [...entries, ...settings].map((entry) => [entry.path, "content" in entry ? entry.content : entry.target]),
      users.map(({ name, uid, group, home, shell }) => [name, uid, group, home, shell]),
      view.persisted.map(({ source }) => source),
    ]),
  );
  const list = entries.map((entry) => `${isAddress(entry) ? "address" : "access"} ${entry.path}\n`).join("");
  const keepSystem = sh`printf %s ${JSON.stringify(view)} | replace ${todaysSystem} 600`;
  const script = sh`${keepSystem}
printf %s ${list} | ${generationsProgram} today ${id} ${users.map(({ name }) => name)}`;
  return { id, paths: [...entries, ...settings].map(({ path }) => path), keepSystem, script };
}

/** The system that the host's keys and paths were last taken from, if it has stored one. */
export async function readToday(session: Session): Promise<System | null> {
  const text = await session.read(`read ${todaysSystem}`, sh`[ ! -e ${todaysSystem} ] || cat ${todaysSystem}`);
  if (text === "") return null;
  return parseStored(text, { name: todaysSystem, format: 1, schema: System, help: "apply the host file first" });
}

function usersAfterRollback(today: System, earlier: System): Pick<System, "users" | "groups"> {
  const known = earlier.users.map((user) => {
    const { authorizedKeys = [], sudo = false } = today.users.find(({ name }) => name === user.name) ?? {};
    return { ...user, authorizedKeys, sudo };
  });
  // Their shells and groups may have come with packages that the earlier generation lacks.
  const newer = today.users
    .filter((user) => hasKeys(user) && !known.some(({ name }) => name === user.name))
    .map((user) => ({ ...user, groups: [], shell: user.shell && "/bin/bash" }));
  const groups = today.groups.filter(
    ({ name }) => newer.some(({ group }) => group === name) && !earlier.groups.some((each) => each.name === name),
  );
  return { users: [...known, ...newer], groups: [...earlier.groups, ...groups] };
}

/** An earlier system with today's login keys, persisted paths and storage units. Its own persisted paths come back too. */
export function withToday(today: System, earlier: System): System {
  const isCovered = ({ path }: { path: string }): boolean => today.persisted.some((each) => isWithin(path, each.path));
  const mounted = [...today.persisted, ...earlier.persisted.filter(isCovered)].map(({ path }) => path);
  const places = today.zfsRoot ? [...mounted, ...blockPlaces(today), ...blockPlaces(earlier)] : [];
  const stays = staying(today, places);
  const byPath = (a: { path: string }, b: { path: string }): number => (a.path < b.path ? -1 : 1);
  const merged = <T extends { path: string }>(now: T[], then: T[]): T[] =>
    [...now.filter(stays), ...then.filter((entry) => !stays(entry))].sort(byPath);
  const unitStays = ({ name }: { name: string }): boolean => stays({ path: `/etc/systemd/system/${name}` });
  const guard = ({ name }: { name: string }): boolean => name === "guard-mountpoints";
  const { zfsRoot } = earlier;
  return {
    ...earlier,
    ...usersAfterRollback(today, earlier),
    files: merged(today.files, earlier.files),
    links: merged(today.links, earlier.links),
    edits: (today.edits ?? earlier.edits) && merged(today.edits ?? [], earlier.edits ?? []),
    units: [...today.units.filter(unitStays), ...earlier.units.filter((unit) => !unitStays(unit))],
    tasks: earlier.tasks.filter((task) => !guard(task)),
    persisted: [...today.persisted, ...earlier.persisted.filter((each) => !isCovered(each))].sort(byPath),
    zfsRoot: zfsRoot && { ...zfsRoot, blockPlaces: blockPlaces(today) },
  };
}
