// Where file systems and datasets are mounted, and the places where that would do harm.

import type { StorageLayer } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Dataset } from "../system/index.ts";

export interface Mountpoint {
  path: string;
  /** What is mounted there, for messages. */
  what: string;
  origin: string[];
}

/** An empty file system over one of these would end the running system, or hide what apt and hostc know. */
const vital =
  /^\/(|etc|usr|usr\/(s?bin|lib|libexec|share)|s?bin|lib(64)?|var|var\/lib(\/(dpkg|hostc))?|proc|sys|dev|run)$/;
/** These hold something on every stock host. */
const inhabited = /^\/(home|root|boot)$/;

export function collectMountpoints(context: Context, datasets: Dataset[]): Mountpoint[] {
  const filesystems = context
    .read("storage", "mounts")
    .map(({ place, what, origin }) => ({ path: place, what, origin: [...origin, "mountpoint"] }));
  const inMemory = context.keys("tmpfs").map((path) => ({ path, what: "a tmpfs", origin: ["tmpfs", path] }));
  const mounted = datasets.flatMap(({ name, properties: { mountpoint, canmount } }) =>
    mountpoint?.startsWith("/") && canmount !== "off"
      ? [{ path: mountpoint, what: name, origin: ["datasets", name, "mountpoint"] }]
      : [],
  );
  return [...filesystems, ...inMemory, ...mounted];
}

export function checkMountpoints(context: Context, mountpoints: Mountpoint[], layers: StorageLayer[]): void {
  const zfsRoot = context.read("zfsRoot", "enable");
  // On a host that is installed onto disks of its own, nothing is there yet to be hidden.
  const ownLayout = !zfsRoot && layers.some(({ system }) => system);
  const mounts = context.read("boot", "enable") ? context.read("storage", "mounts") : undefined;
  const canBoot = (path: string): boolean =>
    !mounts || (/^\/(|var|var\/lib)$/.test(path) && mounts.some(({ place }) => place === path));
  const taken = new Map<string, Mountpoint>();
  for (const mountpoint of mountpoints) {
    const { path, what, origin } = mountpoint;
    const other = taken.get(path);
    taken.set(path, mountpoint);
    if (/(.\/$|\/\/|\/\.(\/|$)|\p{Cc})/u.test(path)) {
      context.invalid(origin, `the mountpoint ${JSON.stringify(path)} has a needless / or ., or a control character`);
    } else if (other) {
      context.invalid([other.origin, origin], `${other.what} and ${what} are both mounted at ${path}`);
    } else if (ownLayout && vital.test(path) && !canBoot(path)) {
      const help = path === "/" ? "a root on ZFS, or one that is fresh at every boot, needs `zfsRoot`" : undefined;
      context.invalid(origin, `the host could not boot with ${what} at ${path}`, help);
    } else if (!ownLayout && vital.test(path)) {
      context.invalid(origin, `mounting ${what} at ${path} would hide the running system's own`);
    } else if (!ownLayout && !zfsRoot && inhabited.test(path)) {
      context.warn(origin, `mounting ${what} at ${path} hides what the host has there`, "move that data first");
    }
  }
}
