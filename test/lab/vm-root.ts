import { debianRoot } from "./debian-root.ts";
import type { Release } from "./mirror.ts";

// The headers go in first: DKMS builds only for kernels whose headers are there when zfs-dkms is configured.
const compileZfs = `
apt-get install -y --no-install-recommends linux-headers-amd64
apt-get install -y --no-install-recommends zfs-dkms zfsutils-linux
ls /lib/modules/*/updates/dkms/zfs.ko*
`;

/** The tree of a stock machine: the base system with a kernel, an initramfs and, if asked, compiled ZFS. */
export function vmRoot(release: Release, zfs: boolean): Promise<string> {
  return debianRoot({
    name: zfs ? "vm-root-zfs" : "vm-root",
    release,
    packages: ["linux-image-amd64", "initramfs-tools", "zstd", "e2fsprogs", "fdisk"],
    script: zfs ? compileZfs : "",
  });
}
