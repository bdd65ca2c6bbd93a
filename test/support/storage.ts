import { type Disk, startVm, type Vm } from "../lab/index.ts";

const packages =
  "mdadm lvm2 thin-provisioning-tools btrfs-progs xfsprogs f2fs-tools dosfstools cryptsetup zfs-zed".split(" ");

/** A LUKS volume's fields for a passphrase that is quick to try under emulation. */
export const quickLuks = 'formatArgs = ["--pbkdf", "pbkdf2", "--pbkdf-force-iterations", "1000"]';

/** The `content` of an ext4 under /srv, of a pool's member, and of a LUKS volume whose passphrase is in PASS. */
export const ext4 = (name: string) => `content { type = "filesystem", mountpoint = "/srv/${name}" }`;
export const inPool = (pool: string) => `content { type = "zfs", pool = "${pool}" }`;
export const luks = (name: string, more: string) =>
  `content { type = "luks", name = "${name}", passphrase = secret("env:PASS"), ${quickLuks}, ${more} }`;

/** A stock machine that can install every storage tool. QEMU loads its initramfs from outside, so none is built. */
export async function startStorageVm(disks: Disk[]) {
  const vm = await startVm({ disks, packages });
  await vm.must("echo update_initramfs=no > /etc/initramfs-tools/update-initramfs.conf");
  return vm;
}

/** Writes a file into each mount under /srv that lasts, and gives their places. */
export async function writeData(vm: Vm) {
  const places = await vm.must(`LC_ALL=C.UTF-8 findmnt -ln -t notmpfs -o TARGET | grep ^/srv/ | sort > /root/places
while IFS= read -r place; do head -c 2M /dev/urandom > "$place/data"; sha256sum "$place/data"; done < /root/places > /root/sums
sync; cat /root/places`);
  return places.trim().split("\n");
}

/** What is wrong with that data as the disks have it, and which units have failed. */
export async function damage(vm: Vm) {
  const { stdout, stderr } = await vm.run(
    "sync; echo 3 > /proc/sys/vm/drop_caches; sha256sum --check --quiet /root/sums; systemctl --failed --no-legend",
  );
  return stdout + stderr;
}
