// What a medium adds to the base system's installer. It has public keys and addresses, and nothing secret.
import type { System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import { accessFiles, overlayFolder } from "../install/installer.ts";

/** A machine with the card of a host gets that host's network, which may be static or tagged. Any other asks DHCP. */
function networkOf(systems: readonly System[]): Script {
  const known = systems.flatMap(({ zfsRoot, ownRoot, files }) => {
    const macs = (zfsRoot ?? ownRoot)?.links.flatMap(({ mac }) => (mac === null ? [] : ["-e", mac])) ?? [];
    const content = files.find(({ path }) => path === `${overlayFolder}hostc/network`)?.content;
    if (macs.length === 0 || !content || !("text" in content)) return [];
    return sh`if grep -qix ${macs} /sys/class/net/*/address; then\n${new Script(content.text)}\nreturn\nfi`;
  });
  return lines([sh`udevadm settle`, ...known, sh`dhcp_elsewhere\n`]);
}

export function overlayOf(systems: readonly System[], keys: readonly string[]): Map<string, string> {
  // Debian's own scripts would start dropbear.
  const idle = "#!/bin/sh\n";
  return new Map([
    ["scripts/hostc-installer", asset("modules/boot/initramfs/installer.sh")],
    ["scripts/init-premount/dropbear", idle],
    ["hostc/access", asset("modules/boot/initramfs/access.sh")],
    ["hostc/hooks.sh", asset("modules/boot/initramfs/hooks.sh")],
    ["hostc/medium", asset("operations/media/medium.sh")],
    ...accessFiles({
      host: "",
      port: 22,
      login: "root",
      keys,
      network: networkOf(systems),
      nameservers: [],
      imported: [],
    }),
  ]);
}
