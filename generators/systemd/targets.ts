/** Targets that a running host has reached. What sleep.target or shutdown.target wants must not start now. */
export const REACHED: ReadonlySet<string> = new Set(
  [
    ...["default", "multi-user", "graphical", "basic", "sysinit", "timers", "sockets", "paths", "getty", "swap"],
    ...["local-fs", "local-fs-pre", "remote-fs", "cryptsetup", "network", "network-pre", "network-online"],
    ...["zfs", "zfs-import", "zfs-volumes"],
  ].map((name) => `${name}.target`),
);

const OTHERS = new Set([
  ...["shutdown", "reboot", "poweroff", "halt", "final", "umount", "sleep", "suspend", "hibernate"],
  ...["time-sync", "time-set", "nss-lookup", "nss-user-lookup", "remote-fs-pre", "cryptsetup-pre", "machines"],
]);

/** Whether Debian has a target of this name, and no service. */
export function isKnownTarget(stem: string): boolean {
  return REACHED.has(`${stem}.target`) || OTHERS.has(stem);
}
