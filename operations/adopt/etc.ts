// The administrator's own files of /etc, as copies in the repository.
import { isUtf8 } from "node:buffer";
import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";
import { holdsSecret, isNamedLikeSecret } from "../../applier/resources/findings/secret-text.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import { conffiles, type EtcEntry, listEtc, packagedPaths } from "./etc-listing.ts";
import type { LeaveOut } from "./left-out.ts";
import { block, linkStatement } from "./print.ts";
import { activeUnits } from "./units.ts";

const largestCopy = 256 * 1024;
const mostCopies = 1000;

/** Matches these paths of /etc, and all beneath them. */
function within(patterns: string): RegExp {
  return new RegExp(`^/etc/(${patterns.trim().split(/\s+/).join("|")})(/|$)`);
}

/** Programs write these and can write them again, or another part of the host file describes them. */
const accountedFor = within(`
  \\.[^/]* (passwd|group|g?shadow|sub[ug]id)-? security/opasswd machine-id mtab ld\\.so\\.cache shells networks adjtime
  alternatives rc.\\.d runit ssl/certs/(ca-certificates\\.crt|java) ca-certificates\\.conf fonts/conf\\.d console-setup/cached_[^/]* vconsole\\.conf
  apparmor\\.d/(local/[^/]*\\.dpkg[^/]*|cache) dpkg/origins dpkg/dpkg\\.cfg\\.d/99mmdebstrap mailcap xml sgml aliases\\.db udev/hwdb\\.bin lvm/(archive|backup)
  zfs/(zpool\\.cache|zfs-list\\.cache) apt/apt\\.conf\\.d/01autoremove-kernels ssh/ssh_host_[^/]*\\.pub
  localtime timezone sysctl\\.conf sysctl\\.d/[^/]*\\.conf ssh/sshd_config ssh/sshd_config\\.d/[^/]*\\.conf
  apt/sources\\.list apt/sources\\.list\\.d/[^/]*\\.(list|sources) sanoid/sanoid\\.conf`);
/** Those of units are described with the units. */
const generatedLink = within("systemd/(system|user) ssl/certs");
const leftover = /(~|\.(dpkg|ucf)-\w+|\.(bak|old|orig|save|swp|distrib|distUpgrade))$/;

const neverCopied: [RegExp, string][] = [
  [
    within(
      "fstab crypttab hostname hostid mailname mdadm/mdadm\\.conf initramfs-tools/conf\\.d/resume iscsi/initiatorname\\.iscsi nvme/host\\w+",
    ),
    "it holds the disks or the names of this one machine",
  ],
  [
    within("network/interfaces(\\.d)? netplan NetworkManager/system-connections systemd/network resolv\\.conf"),
    "it runs the network until hostc takes that over",
  ],
  [within("sudoers sudoers\\.d"), "of sudo's rules, only `users.NAME.sudo` is taken"],
  [within("hosts"), "`network.hosts` adds lines to it"],
  [within("default/locale locale\\.(conf|gen)"), "`locale` sets it"],
  [within("pam\\.d/common-[\\w-]+ nsswitch\\.conf"), "packages edit it"],
];

const secretReason = "it seems to hold a key or a secret; declare it with `secret`";

function whyNotRead(entry: EtcEntry): string | undefined {
  const { path, type } = entry;
  const reason = neverCopied.find(([pattern]) => pattern.test(path))?.[1];
  if (reason) return reason;
  if (type === "mount") return "another file system is mounted there";
  if (type === "other" || path.includes("\uFFFD")) return "it is no plain file with a plain name";
  if (!entry.isPublic) return "not every user may read it, so it may hold a secret";
  if (isNamedLikeSecret(path)) return secretReason;
  return entry.size > largestCopy ? "it is larger than 256 KiB" : undefined;
}

async function readFiles(session: Session, paths: readonly string[]): Promise<Buffer[]> {
  // As a user without rights, in case the file has been swapped for a link since it was listed.
  const script = sh`for file in ${paths}; do
  setpriv --reuid=65534 --regid=65534 --clear-groups base64 -w 0 "$file" 2>/dev/null || printf '?'
  echo
done`;
  const answers = (await session.read("read the files of /etc", script)).split("\n");
  return paths.map((_, i) => (answers[i]?.endsWith("?") ? Buffer.of(0) : Buffer.from(answers[i] ?? "", "base64")));
}

/** The running service that a unit file or a drop-in belongs to. */
function serviceOf(path: string, active: ReadonlySet<string>): string | undefined {
  const unit = /^\/etc\/systemd\/system\/([^/]+\.service)(\.d\/[^/]+\.conf)?$/.exec(path)?.[1];
  return unit && active.has(unit) ? unit : undefined;
}

function describeCopy({ path, mode, owner, group }: EtcEntry, folder: string, service: string | undefined): string {
  return block(`files.${stringLiteral(path)}`, [
    `source = ${stringLiteral(folder + path)}`,
    mode !== 0o644 && `mode = "${mode.toString(8).padStart(4, "0")}"`,
    owner !== "root" && `owner = ${stringLiteral(owner)}`,
    (owner !== "root" || group !== "root") && `group = ${stringLiteral(group)}`,
    service && `restart = [${stringLiteral(service)}]`,
  ]);
}

/** A statement of the host file, with the copy that it names. */
export interface Statement {
  text: string;
  copy?: { path: string; content: string };
}

/** `folder` is where the copies go, relative to the host file. */
export async function describeEtc(
  found: Findings,
  session: Session,
  folder: string,
  leaveOut: LeaveOut,
): Promise<Statement[]> {
  const all = listEtc(found);
  const [present, packaged] = [new Set(all.map(({ path }) => path)), packagedPaths(found)];
  for (const path of conffiles(found).keys()) {
    if (packaged.has(path) && path.startsWith("/etc/") && !present.has(path))
      leaveOut("file", path, "a package has it, and it has been deleted");
  }
  for (const path of linesOf(found("odd names"))) leaveOut("directory", path, "a name in it has a control character");
  const isAccountedFor = ({ path, type, target }: EtcEntry): boolean =>
    (type === "link" && generatedLink.test(path)) || (accountedFor.test(path) && target !== "/dev/null");
  const own = all
    .filter((entry) => entry.origin !== "stock" && !isAccountedFor(entry))
    .filter(({ path, size }) => !(size === 0 && /^\/etc\/(environment$|apparmor\.d\/local\/)/.test(path)))
    .filter((entry) => {
      const reason = leftover.test(entry.path) ? "it is a backup copy" : whyNotRead(entry);
      if (reason) leaveOut("file", entry.path, reason);
      return !reason;
    });
  const files = own.filter(({ type }) => type === "file");
  for (const { path } of files.splice(mostCopies)) leaveOut("file", path, `only ${mostCopies} files are copied`);
  const contents = await readFiles(
    session,
    files.map(({ path }) => path),
  );
  const active = activeUnits(found);
  const copies = files.flatMap((entry, i): Statement[] => {
    const { path } = entry;
    const bytes = contents[i] ?? Buffer.of(0);
    const content = bytes.toString();
    // Such are the files that a package's script writes for the administrator to fill.
    if (entry.origin === "own" && content !== "" && !/^\s*[^\s#]/m.test(content) && !content.startsWith("#!")) {
      leaveOut("file", path, "it holds only comments");
    } else if (!isUtf8(bytes) || bytes.includes(0))
      leaveOut("file", path, "it cannot be read as text, so it may be a key");
    else if (holdsSecret(content)) leaveOut("file", path, secretReason);
    else
      return [{ text: describeCopy(entry, folder, serviceOf(path, active)), copy: { path: folder + path, content } }];
    return [];
  });
  return [...copies, ...own.filter(({ type }) => type === "link").map((entry) => ({ text: linkStatement(entry) }))];
}
