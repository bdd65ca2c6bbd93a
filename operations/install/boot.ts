import type { Boot, System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";

/** How the host boots. It fails for one that hostc does not install. */
export function bootOf({ zfsRoot, ownRoot, host, disks }: System): Boot {
  const boot = zfsRoot ?? ownRoot;
  if (boot) return boot;
  throw new Failure(
    `${host.stem} declares neither \`zfsRoot\` nor \`boot.enable\``,
    disks.some(({ system }) => system)
      ? "add `boot.enable = true` to boot from the declared disks"
      : "this command is for hosts that hostc installs; `apply` manages any other Debian",
  );
}
