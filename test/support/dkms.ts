// Under emulation ZFS would compile for hours. The guest's DKMS therefore runs as usual, except that in place of
// `configure` and `make` it fetches modules that this machine has compiled.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { findBase } from "../../operations/base/base.ts";
import { check, fileServer } from "../lab/index.ts";
import { vmRoot } from "../lab/vm-root.ts";
import { literal, scratchFolder } from "./hostc.ts";

const address = "10.0.2.101";

const fetch = `#!/bin/sh -e
for name in zfs spl; do busybox wget -q -O module/$name.ko "http://${address}/$1-$2-$name.ko"; done
`;

// Debian 12's kernel gets no module of Debian 13's ZFS, since no generation boots the two together.
const override = `PRE_BUILD= POST_BUILD= CLEAN=true
MAKE[0]="'/usr/local/sbin/fetch-zfs' $PACKAGE_VERSION $kernelver"
case $PACKAGE_VERSION:$kernelver in 2.1.*) ;; *:6.1.*) BUILD_EXCLUSIVE_KERNEL=none ;; esac
`;

export class PrebuiltZfs {
  private readonly folder = scratchFolder();
  readonly service = fileServer(address, this.folder);
  /** For the host file. */
  readonly settings = `files."/usr/local/sbin/fetch-zfs" { text = ${literal(fetch)}, mode = "0755" }
files."/etc/dkms/zfs.conf".text = ${literal(override)}`;

  /** Offers the modules of the lab's own machine, which has the kernel of the last point release. Gives its version. */
  async offerPointRelease() {
    return this.offer(await vmRoot("trixie", true));
  }

  /** Offers the modules of hostc's base system, which has the kernel with the latest security fixes. */
  async offerSecurityUpdate() {
    const [{ directory }, tree] = [await trixieBase(), scratchFolder()];
    await check(["tar", "-xf", join(directory, "system.tar.zst"), "-C", tree, "./var/lib/dkms/zfs"]);
    return this.offer(tree);
  }

  private async offer(tree: string) {
    const only = (folder: string, pattern: RegExp) => readdirSync(folder).find((name) => pattern.test(name)) ?? "";
    const built = join(tree, "var/lib/dkms/zfs");
    const zfs = only(built, /^\d/);
    const kernel = only(join(built, zfs), /^\d/);
    const unpack = 'for name in zfs spl; do xz -dc $name.ko.xz >"$0-$name.ko"; done';
    const cwd = join(built, zfs, kernel, "x86_64/module");
    await check(["sh", "-ec", unpack, join(this.folder, `${zfs}-${kernel}`)], { cwd });
    return kernel;
  }
}

export function trixieBase() {
  return findBase("trixie", { given: undefined, builder: undefined, onProgress: console.log });
}
