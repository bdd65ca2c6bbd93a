/** What NixOS's options are called here. */

import { adviseOnNixWord } from "../../lang/hints.ts";

/** Each pattern is for a path as far as its first unknown key. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /^environment$/,
    '`environment.systemPackages` is `packages = ["htop"]`, and `environment.etc` is `files."/etc/NAME"`',
  ],
  [
    /^(services|programs)$/,
    "`services.openssh` is `ssh`, and `tailscale`, `sanoid` and `syncoid` are at the top too; for others, give `packages`, `files` and `systemd.services`",
  ],
  [
    /^networking$/,
    "`networking.hostName` is `host.name`, `.firewall` is `firewall`, `.nameservers` is `network.dns`, and `.interfaces` is `network.interfaces`",
  ],
  [/^security$/, "`security.sudo` is `users.NAME.sudo = true`"],
  [/^fileSystems$/, "`fileSystems` is `systemd.mounts`, or a `mountpoint` in `disks` or `datasets`"],
  [/^i18n$/, "`i18n.defaultLocale` is `locale.lang`"],
  [/^time\.timeZone$/, "`time.timeZone` is `time.zone`"],
  [/^boot\.kernel$/, "`boot.kernel.sysctl` is `sysctl`"],
  [/^system\.activationScripts$/, "`system.activationScripts` is `tasks`"],
  [/^system\.stateVersion$/, "`system.stateVersion` is not needed; `host.release` names Debian's release"],
  [/^users\.users\.[^.]+$/, "`users.users.NAME` is `users.NAME`"],
  [/^users\.groups\.[^.]+$/, "`users.groups.NAME` is `groups.NAME`"],
  [/^users\.[^.]+\.openssh$/, "`openssh.authorizedKeys.keys` is `authorizedKeys`"],
  [/^users\.[^.]+\.extraGroups$/, "`extraGroups` is `groups`, and `sudo = true` stands for wheel"],
  [/^users\.[^.]+\.is(Normal|System)User$/, "`isNormalUser` is the default, and `isSystemUser` is `system`"],
  [/^users\.[^.]+\.hashedPassword(File)?$/, "`hashedPassword` is `passwordHash`"],
  [
    /^systemd\..+\.(service|unit|timer|socket)Config$/,
    "`serviceConfig` is `service`, `unitConfig` is `unit`, and so on",
  ],
  [/^systemd\.services\..+\.script$/, '`script` is `command = ["/bin/sh", "-ec", SCRIPT]`'],
];

export function adviseOnNixosOption(path: string): string | undefined {
  if (path === "imports") return adviseOnNixWord(path);
  const advice = ADVICE.find(([pattern]) => pattern.test(path))?.[1];
  return advice && `NixOS's ${advice}`;
}
