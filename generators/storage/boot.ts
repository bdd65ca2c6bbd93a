import type { Context } from "../context.ts";
import type { Boot } from "../system/index.ts";

/** How an installed host is reached, whatever its root. */
export function generateAccess(context: Context): Omit<Boot, "passphrase"> {
  const address = context.read("dropbear", "address");
  return {
    kernelParams: context.read("boot", "kernelParams"),
    sshPort: context.read("ssh", "port"),
    dhcp: context.read("network", "dhcp"),
    links: context.keys("network", "interfaces").map((name) => {
      const { mac, dhcp, addresses } = context.read("network", "interfaces", name);
      return { name, mac, dhcp, addresses };
    }),
    dropbear: context.read("dropbear", "enable")
      ? {
          port: context.read("dropbear", "port"),
          authorizedKeys: context.read("dropbear", "authorizedKeys").map((line) => line.trim()),
          ...(address !== null && { address }),
        }
      : null,
  };
}
