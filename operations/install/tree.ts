import { createReadStream, statSync } from "node:fs";
import { join } from "node:path";
import { converge, type Job, lockNews, type Progress } from "../../applier/converge.ts";
import { generationsProgram } from "../../applier/generations/records.ts";
import type { LockEntry } from "../../applier/state/lock-file.ts";
import { asset } from "../../target/assets.ts";
import { type Connection, connect, type MachineTarget, rootCommand } from "../../target/connect.ts";
import { metered, pipe } from "../../target/copy.ts";
import { mustExecute } from "../../target/process.ts";
import type { Session } from "../../target/session.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import type { Base } from "../base/base.ts";
import type { ExtraPackages } from "../base/extra-packages.ts";
import { type MountedRoot, newRoot } from "./disks.ts";

const packagesFolder = "/var/cache/hostc";

function send(
  what: string,
  file: string,
  installer: MachineTarget,
  script: Script,
  onProgress: Progress,
): Promise<string> {
  const input = metered(createReadStream(file), statSync(file).size, onProgress);
  return mustExecute(what, rootCommand(installer, script), { input });
}

export async function copySystem(
  installer: MachineTarget,
  base: Base,
  extraPackages: ExtraPackages,
  onProgress: Progress,
): Promise<void> {
  const unpack = sh`exec tar --extract --zstd --numeric-owner --preserve-permissions --xattrs --xattrs-include='*' --warning=no-timestamp -f - -C ${newRoot}`;
  await send("copy the system", join(base.directory, "system.tar.zst"), installer, unpack, onProgress);
  const folder = `${newRoot}${packagesFolder}`;
  const extras = [
    "-C",
    base.directory,
    "tools",
    ...(extraPackages.directory ? ["-C", extraPackages.directory, "."] : []),
  ];
  const receive = sh`mkdir -p ${folder} && tar -x -o -f - -C ${folder} && chmod -R a+rX ${folder}`;
  await pipe("copy the packages", ["tar", "-c", "-f", "-", ...extras], rootCommand(installer, receive));
}

/** Gives the tree its ids, and stores the rescue system while the initramfs is still the base system's own. */
export async function personalize(session: Session, root: MountedRoot, base: Base, machineId: string): Promise<void> {
  const store = `${newRoot}${root.store}`;
  const files = [`/boot/vmlinuz-${base.kernel}`, `/boot/initrd.img-${base.kernel}`, `${packagesFolder}/tools`];
  // Debian's initramfs has no use for these, but a rescue system needs them to mend an ESP.
  const rescueDrivers = sh`cd ${packagesFolder} && mkdir -p rescue/hostc/drivers && cd rescue
cp $(modinfo -k ${base.kernel} -n fat vfat nls_cp437 nls_ascii efivarfs) hostc/drivers/
find hostc | cpio --quiet -o -H newc | gzip -n`;
  const script = sh`printf %s ${machineId && `${machineId}\n`} >${newRoot}/etc/machine-id
rm -f ${newRoot}/var/lib/dbus/machine-id
cp /etc/hostid ${newRoot}/etc/hostid
mkdir -p ${store}/files
chroot ${newRoot} sh -ec ${rescueDrivers.source} >>${newRoot}${packagesFolder}/tools
for file in ${files.map((file) => newRoot + file)}; do
  name=$(sha256sum <"$file" | cut -c 1-20)
  replace ${store}/files/"$name" 600 <"$file"
  echo "$name"
done >/run/hostc/rescue
replace ${store}/rescue 644 </run/hostc/rescue`;
  await session.read("store the rescue system", script);
}

/** Has apt take packages from those that were copied in, and from the host's own sources too if those are not all. */
function aptSettings({ directory, missing }: ExtraPackages): Script {
  if (directory === null) return sh`:`;
  const list = `${packagesFolder}/supplies.list`;
  // The pins have had their say in what was downloaded.
  const ignored = ["SourceParts", "Preferences", "PreferencesParts"].map((name) => `Dir::Etc::${name}=/nonexistent`);
  const only = [...ignored, `Dir::State::Lists=${packagesFolder}/lists`];
  const options = [`Dir::Etc::SourceList=${list}`, ...(missing.length === 0 ? only : [])];
  return lines([
    sh`mkdir -p ${packagesFolder}/lists/partial`,
    sh`echo ${`deb [trusted=yes] file:${packagesFolder} ./`} >${list}`,
    sh`apt_options=${options.map((option) => `-o ${option}`).join(" ")}`,
  ]);
}

export async function inTree(installer: MachineTarget, work: (tree: Connection) => Promise<void>): Promise<void> {
  const ending = new AbortController();
  try {
    await work(await connect({ type: "tree", on: installer, directory: newRoot, devices: true }, ending.signal));
  } finally {
    ending.abort();
  }
}

/** Converges the tree, and answers with what the lock file has to know of it. */
export async function configure(
  job: Omit<Job, "scope">,
  extraPackages: ExtraPackages,
  onProgress: Progress,
): Promise<Partial<LockEntry>> {
  const { session } = job.connection;
  await session.define(aptSettings(extraPackages));
  const whole: Job = { ...job, scope: "install" };
  const planned = await converge(whole, onProgress);
  await session.read("tidy up", sh`rm -rf ${packagesFolder} /var/cache/apt/archives/*.deb /var/cache/apt/*.bin`);
  return lockNews(whole, planned);
}

/** Makes the disks boot the tree. This is the one step that sees the real devices. */
export async function makeBootable(session: Session, { seal }: MountedRoot): Promise<void> {
  const inside = lines([
    sh`set -e\nroot=''`,
    new Script(asset("target/shell/library.sh")),
    // The installer's kernel is the tree's, but its initramfs lacks these.
    sh`modprobe -a vfat nls_cp437 nls_ascii`,
    // That of Debian 12 has efivarfs, and has mounted it.
    sh`if [ -d /sys/firmware/efi ] && ! mountpoint -q /sys/firmware/efi/efivars; then
  modprobe efivarfs && mount -t efivarfs efivarfs /sys/firmware/efi/efivars
fi`,
    seal,
    sh`${generationsProgram} loaders`,
  ]);
  const enter = sh`set -e
for name in dev proc sys run; do mount --rbind /$name ${newRoot}/$name; done
exec chroot ${newRoot} /bin/sh`;
  await session.read("write the boot files", sh`printf %s ${inside.source} | unshare --mount sh -c ${enter.source}`);
}
