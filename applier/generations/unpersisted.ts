import { isWithin } from "../plan/planner.ts";
import { rowsOf } from "../plan/resource.ts";
import { printable, sh } from "../shell/script.ts";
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

/** zfs writes an unusual byte as a backslash and four octal digits; rsync as `\#` and three. */
function unescaped(name: string): string {
  const bytes = Buffer.from(name)
    .toString("latin1")
    .replace(/\\[0#]([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  return Buffer.from(bytes, "latin1").toString();
}

/**
 * What differs between the running root and the generation that the next boot takes. ZFS knows what was written
 * since this boot; an apply has written some of that to the generation too, so each is then compared with it.
 */
export async function findUnpersisted(
  session: Session,
  root: string,
  generation: number,
  all: boolean,
): Promise<Unpersisted[]> {
  const written = await session.read("compare the root", sh`zfs diff -H "$(zfs list -H -o origin ${root})" ${root}`);
  const candidates = rowsOf(written, "\t")
    .filter(([mark]) => mark !== "-")
    .map((row) => unescaped(row.at(-1) ?? ""))
    .filter((path) => !path.includes("/<xattrdir>") && (all || !transient.some((place) => isWithin(path, place))));
  if (candidates.length === 0) return [];
  const compare = sh`set -e
mkdir -p /run/hostc/compare
mount -t tmpfs tmpfs /run/hostc/compare
cd /run/hostc/compare
mkdir now next
mount -t zfs -o ro "$(zfs list -H -t snapshot -o name -r ${root.replace(/\/root$/, "")} | grep ${`@gen-${generation}$`})" next
mount --bind / now
rsync --dry-run --checksum --links --devices --specials --perms --owner --group --numeric-ids --ignore-missing-args \
  --from0 --files-from=- --out-format='%i %n' now/ next/`;
  const list = printable(Buffer.from(candidates.join("\0")));
  const output = await session.read(
    "compare the root",
    sh`printf %b ${list} | unshare --mount sh -c ${compare.source}`,
  );
  const found = [...output.matchAll(/^[>c.]([fdLDS])(.{9}) (.*?)\/?$/gm)].map(
    ([, type, flags = "", name = ""]): Unpersisted => {
      return {
        path: `/${unescaped(name)}`,
        change: flags.startsWith("+") ? "new" : "changed",
        directory: type === "d",
      };
    },
  );
  // A new directory stands for all that it holds. One that holds only mountpoints is made again at every boot.
  const mounts = rowsOf(
    await session.read("list the mounts", sh`findmnt --raw --noheadings --output TARGET`),
    "\n",
  ).flat();
  const isMountpoint = ({ path }: Unpersisted): boolean =>
    mounts.some((place) => isWithin(place.replaceAll("\\x20", " "), path));
  const real = found.filter((each) => each.path !== "/." && !isMountpoint(each));
  const fresh = real.filter(({ change, directory }) => change === "new" && directory);
  return real.filter(({ path }) => all || !fresh.some((parent) => parent.path !== path && isWithin(path, parent.path)));
}
