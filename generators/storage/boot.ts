import type { Context } from "../context.ts";
import type { Boot } from "../system/index.ts";

/** How an installed host is reached, whatever its root. */
export function generateAccess(context: Context): Omit<Boot, "passphrase"> {
  const address = context.read<string | null>("dropbear", "address");
  return {
    kernelParams: context.read<string[]>("boot", "kernelParams"),
    sshPort: context.read<number>("ssh", "port"),
    dhcp: context.read<boolean>("network", "dhcp"),
    links: context.keys("network", "interfaces").map((name) => {
      const { mac, dhcp, addresses } = context.read<Boot["links"][number]>("network", "interfaces", name);
      return { name, mac, dhcp, addresses };
    }),
    dropbear: context.read<boolean>("dropbear", "enable")
      ? {
          port: context.read<number>("dropbear", "port"),
          authorizedKeys: context.read<string[]>("dropbear", "authorizedKeys").map((line) => line.trim()),
          ...(address !== null && { address }),
        }
      : null,
  };
}
