import { rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { cached } from "./cache.ts";
import type { Release } from "./mirror.ts";
import { personalise } from "./personalise.ts";
import { check, confined } from "./process.ts";
import { localRepository } from "./repository.ts";
import { generateKeys } from "./ssh-access.ts";
import { vmRoot } from "./vm-root.ts";

/** Where a guest finds the local repository, by HTTP. The address exists only in QEMU's user network. */
export const repositoryAddress = "10.0.2.100";

export const systemDiskSerial = "lab-system";
export const systemDevice = `/dev/disk/by-id/virtio-${systemDiskSerial}`;

export interface VmImageOptions {
  /** Trixie by default. */
  release?: Release;
  /** Whether ZFS, the compiler and the kernel's headers are installed. True by default. */
  zfs?: boolean;
  /** Packages from main or contrib to make installable, besides the standard ones. */
  packages?: string[];
}

const assemble = `
mkdir -m 755 staging staging/root staging/upper staging/work
mount -t overlay overlay -o "lowerdir=$1,upperdir=$PWD/staging/upper,workdir=$PWD/staging/work" staging/root
set -- staging/root .
${personalise(`http://${repositoryAddress}/`)}
echo '${systemDevice} / ext4 defaults 0 0' > "$1/etc/fstab"
printf '[Match]\\nName=en* eth*\\n\\n[Network]\\nDHCP=ipv4\\n' > "$1/etc/systemd/network/80-dhcp.network"
chroot "$1" systemctl enable systemd-networkd.service
cp "$1"/boot/vmlinuz-* kernel
cp "$1"/boot/initrd.img-* initrd
mke2fs -q -t ext4 -L ${systemDiskSerial} -E lazy_itable_init=0 -d "$1" system.raw 12G
`;

/** The cached parts of a stock virtual machine, built if need be. */
export async function vmImage({ release = "trixie", zfs = true, packages }: VmImageOptions) {
  const tree = await vmRoot(release, zfs);
  const treeBuiltAt = (await stat(tree)).mtimeMs;
  const entry = await cached(`vm-disk-${release}`, [tree, treeBuiltAt, assemble], async (directory) => {
    await generateKeys(directory);
    await check(confined(["sh", "-ec", assemble, "sh", tree]), { cwd: directory });
    await rm(join(directory, "staging"), { recursive: true });
  });
  return {
    disk: join(entry, "system.raw"),
    kernel: join(entry, "kernel"),
    initrd: join(entry, "initrd"),
    keys: entry,
    repository: await localRepository(release, tree, packages),
  };
}
