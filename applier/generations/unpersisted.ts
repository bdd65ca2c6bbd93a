import { dirname } from "node:path/posix";
import type { System } from "../../generators/system/index.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { Session } from "../../target/session.ts";
import { printable, type Script, sh } from "../../target/shell/script.ts";
import { rowsOf, unescaped } from "../plan/output.ts";
import { isWithin } from "../plan/planner.ts";
import { currentFile } from "./records.ts";
import { dataPlaces } from "./view.ts";

export interface Unpersisted {
  path: string;
  /** `new` is erased by the next boot, and `changed` goes back to what the generation holds. */
  change: "new" | "changed";
  directory: boolean;
}

/** What nobody expects to last, or what hostc and apt rewrite on the running root as a matter of course. */
const transient = [
  ..."/tmp /var/tmp /var/cache /var/backups /var/log /var/lib/hostc /var/lib/apt /var/lib/dpkg /var/lib/systemd".split(
    " ",
  ),
  ..."/var/lib/dbus /var/lib/sudo /var/lib/ucf /etc/ld.so.cache /etc/.pwd.lock /etc/.updated /var/.updated".split(" "),
  ..."/etc/zfs/zpool.cache /etc/zfs/exports.d /etc/passwd- /etc/group- /etc/shadow- /etc/gshadow-".split(" "),
];

/** The system's own files, which an apply would bring back, and what shells and tools leave about. */
const notData = [
  ..."/usr/* /boot /etc /var/lib/dkms /var/lib/logrotate /var/lib/pam /var/lib/misc /var/lib/dhcp* /var/lib/man-db".split(
    " ",
  ),
  ..."/var/lib/sanoid /var/lib/plocate /var/lib/wtmpdb /var/lib/lastlog /var/lib/smartmontools /var/spool/anacron".split(
    " ",
  ),
  ..."/vmlinuz /vmlinuz.old /initrd.img /initrd.img.old".split(" "),
  ...".*_history .lesshst .viminfo .cache .sudo_as_admin_successful .wget-hsts .selected_editor".split(" "),
];

/** rsync writes an unusual byte as `\#` and three octal digits. */
function fromRsync(name: string): string {
  const bytes = name.replace(/\\#([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  return Buffer.from(bytes, "latin1").toString();
}

/** The generation to compare with. What is still as `except` has it does not count. */
interface Against {
  root: string;
  generation: Script;
  except?: Script;
}

/** Has rsync say what differs between the root alone, without what is mounted on it, and a generation. */
async function compare(session: Session, against: Against, options: string[], input: string): Promise<Unpersisted[]> {
  const { root, generation, except = generation } = against;
  const script = sh`set -e
wanted=${generation} other=${except} more=''
mkdir -p /run/hostc/compare
mount -t tmpfs tmpfs /run/hostc/compare
cd /run/hostc/compare
mkdir now next other
for snapshot in $(zfs list -H -t snapshot -o name -r ${dirname(root)}); do
  case $snapshot in
  *"@gen-$wanted") mount -t zfs -o ro "$snapshot" next ;;
  *"@gen-$other") mount -t zfs -o ro "$snapshot" other; more=--compare-dest=$PWD/other ;;
  esac
done
[ -d next/etc ] || { echo "generation $wanted has no snapshot" >&2; exit 1; }
mount --bind / now
rsync --dry-run -lDpog --numeric-ids --out-format='%i %n' $more ${options} now/ next/ || [ $? = 24 ]`;
  const piped = sh`printf %b ${printable(Buffer.from(input))} | unshare --mount sh -c ${script.source}`;
  const output = await session.read("compare the root", piped);
  return [...output.matchAll(/^[>c.]([fdLDS])(.{9}) (.*?)\/?$/gm)].map(([, type, flags = "", name = ""]) => ({
    path: `/${fromRsync(name)}`,
    change: flags.startsWith("+") ? "new" : "changed",
    directory: type === "d",
  }));
}

/** The paths that are bound from a store, and whatever is mounted from memory. */
async function copiedPlaces(session: Session): Promise<string[]> {
  const listing = await session.read("list the mounts", sh`findmnt --raw --noheadings --output TARGET,FSROOT,FSTYPE`);
  return rowsOf(listing, " ").flatMap(([place = "/", part, type = ""]) =>
    place !== "/" && (part !== "/" || /tmpfs|^proc$|^sysfs$/.test(type)) ? [unescaped(place)] : [],
  );
}

/**
 * What differs between the running root and a generation. Size and time find the candidates. An apply writes the same
 * files to both at different times, so their content then decides.
 */
async function differences(session: Session, against: Against, filters: string[]): Promise<Unpersisted[]> {
  const [candidates, copied] = await Promise.all([
    compare(session, against, ["--recursive", ...filters], ""),
    copiedPlaces(session),
  ]);
  // What a persisted path hides was copied first. What a dataset hides was not. The way to either is made at every boot.
  const open = candidates.filter(
    ({ path }) => path !== "/." && !copied.some((place) => isWithin(path, place) || isWithin(place, path)),
  );
  const doubtful = open.filter(({ change }) => change === "changed");
  const byContent = ["--checksum", "--ignore-missing-args", "--from0", "--files-from=-"];
  const list = doubtful.map(({ path }) => `${path}\0`).join("");
  const changed = new Set(
    doubtful.length === 0 ? [] : (await compare(session, against, byContent, list)).map(({ path }) => path),
  );
  return open.filter(({ path, change }) => change === "new" || changed.has(path));
}

function excluding(paths: readonly string[]): string[] {
  return paths.map((path) => `--exclude=${path}`);
}

/** What differs between the running root and the generation that the next boot takes. */
export async function findUnpersisted(
  session: Session,
  root: string,
  generation: number,
  all: boolean,
): Promise<Unpersisted[]> {
  const [found, listing] = await Promise.all([
    differences(session, { root, generation: sh`${generation}` }, all ? [] : excluding(transient)),
    session.read("list the mounts", sh`findmnt --raw --noheadings --output TARGET`),
  ]);
  const mounts = rowsOf(listing, " ").map(([place = ""]) => unescaped(place));
  const real = found.filter(({ path, directory }) => !directory || !mounts.some((place) => isWithin(place, path)));
  // A new directory stands for all that it holds.
  const fresh = real.filter(({ change, directory }) => change === "new" && directory);
  return real.filter(({ path }) => all || !fresh.some((parent) => parent.path !== path && isWithin(path, parent.path)));
}

/** Directories that hold one directory for each program or person. */
const shelves = /^\/(var\/lib\/private|var\/(lib|spool|opt)|usr\/local|home\/[^/]+|var|opt|srv|mnt|media|root)(?=\/)/;

/** The directory, with a final slash, or the file that one would persist to keep this file. */
export function placeOf(file: string): string {
  const end = file.indexOf("/", (shelves.exec(file)?.[0].length ?? 0) + 1);
  return end === -1 ? file : file.slice(0, end + 1);
}

/** The places, as `placeOf` gives them, where the running root has files that its generation lacks. */
export async function findUnpersistedData(session: Session, root: string, system: System): Promise<string[]> {
  const erased = system.zfsRoot?.erased ?? [];
  const literal = erased.filter((place) => !/[*?[]/.test(place));
  const filters = ["--include=/usr/local", ...excluding([...transient, ...notData, ...literal])];
  // A new generation may have dropped a package or a kernel, whose files the running root still has from its boot.
  const against = { root, generation: sh`"$(cat ${currentFile})"`, except: sh`"$(cat /run/hostc/booted-generation)"` };
  const found = await differences(session, against, filters);
  const own = new Set([...system.files, ...system.links, ...(system.edits ?? [])].map(({ path }) => path));
  const files = found.filter(
    ({ path, directory }) => !directory && !own.has(path) && !erased.some((place) => isWithin(path, place)),
  );
  return [...new Set(files.map(({ path }) => placeOf(path)))].sort();
}

/** What to do about one of those places. */
export function lineThatKeeps(place: string, system: System): string {
  const path = place.replace(/\/$/, "");
  const mount = dataPlaces(system).find((each) => isWithin(path, each));
  if (mount) return `it was written while ${mount} was not mounted, and \`mount --bind / /mnt\` shows it`;
  const line = `impermanence.keep.${path === place ? "files" : "directories"} = [${stringLiteral(path)}]`;
  return `to keep it, add \`${line}\``;
}
