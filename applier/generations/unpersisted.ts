import { dirname } from "node:path/posix";
import { isWithin } from "../plan/planner.ts";
import { rowsOf } from "../plan/resource.ts";
import { printable, type Script, sh } from "../shell/script.ts";
import type { Session } from "../transport/session.ts";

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

/** rsync writes an unusual byte as `\#` and three octal digits. */
function unescaped(name: string): string {
  const bytes = name.replace(/\\#([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  return Buffer.from(bytes, "latin1").toString();
}

/** Has rsync say what differs between the root alone, without what is mounted on it, and a generation. */
async function compare(session: Session, snapshot: Script, options: string[], input: string): Promise<Unpersisted[]> {
  const script = sh`set -e
mkdir -p /run/hostc/compare
mount -t tmpfs tmpfs /run/hostc/compare
cd /run/hostc/compare
mkdir now next
mount -t zfs -o ro ${snapshot} next
mount --bind / now
rsync --dry-run -lDpog --numeric-ids --out-format='%i %n' ${options} now/ next/ || [ $? = 24 ]`;
  const piped = sh`printf %b ${printable(Buffer.from(input))} | unshare --mount sh -c ${script.source}`;
  const output = await session.read("compare the root", piped);
  return [...output.matchAll(/^[>c.]([fdLDS])(.{9}) (.*?)\/?$/gm)].map(([, type, flags = "", name = ""]) => ({
    path: `/${unescaped(name)}`,
    change: flags.startsWith("+") ? "new" : "changed",
    directory: type === "d",
  }));
}

/**
 * What differs between the running root and the generation that the next boot takes. Size and time find the
 * candidates. An apply writes the same files to both at different times, so their content then decides.
 */
export async function findUnpersisted(
  session: Session,
  root: string,
  generation: number,
  all: boolean,
): Promise<Unpersisted[]> {
  const snapshot = sh`"$(zfs list -H -t snapshot -o name -r ${dirname(root)} | grep ${`@gen-${generation}$`})"`;
  const skipped = all ? [] : transient.map((path) => `--exclude=${path}`);
  const candidates = await compare(session, snapshot, ["--recursive", ...skipped], "");
  const byContent = ["--checksum", "--ignore-missing-args", "--from0", "--files-from=-"];
  const found = await compare(session, snapshot, byContent, candidates.map(({ path }) => `${path}\0`).join(""));
  const listing = await session.read("list the mounts", sh`findmnt --raw --noheadings --output TARGET`);
  const mounts = rowsOf(listing, "\n").flatMap(([place = "/"]) =>
    place === "/" ? [] : [place.replaceAll("\\x20", " ")],
  );
  // What a mount hides was copied before it was hidden, and the way to a mountpoint is made again at every boot.
  const real = found.filter(
    ({ path }) => path !== "/." && !mounts.some((place) => isWithin(path, place) || isWithin(place, path)),
  );
  // A new directory stands for all that it holds.
  const fresh = real.filter(({ change, directory }) => change === "new" && directory);
  return real.filter(({ path }) => all || !fresh.some((parent) => parent.path !== path && isWithin(path, parent.path)));
}
