import type { Context } from "../context.ts";
import type { Boot } from "../system/index.ts";

function linksOf(context: Context): Boot["links"] {
  const addressed = context.keys("network", "interfaces");
  const virtual = new Map(
    context.keys("network", "virtual").map((name) => [name, context.read("network", "virtual", name)]),
  );
  const names = new Set([...addressed, ...virtual.keys(), ...[...virtual.values()].flatMap(({ over }) => over)]);
  return [...names].map((name) => {
    const {
      mac = null,
      dhcp = false,
      addresses = [],
    } = addressed.includes(name) ? context.read("network", "interfaces", name) : {};
    const made = virtual.get(name);
    return { name, mac, dhcp, addresses, ...(made && { made }) };
  });
}

/** How an installed host is reached, whatever its root. */
export function generateAccess(context: Context): Omit<Boot, "passphrase"> {
  const address = context.read("dropbear", "address");
  return {
    kernelParams: context.read("boot", "kernelParams"),
    sshPort: context.read("ssh", "port"),
    dhcp: context.read("network", "dhcp"),
    links: linksOf(context),
    dropbear: context.read("dropbear", "enable")
      ? {
          port: context.read("dropbear", "port"),
          authorizedKeys: context.read("dropbear", "authorizedKeys").map((line) => line.trim()),
          ...(address !== null && { address }),
        }
      : null,
  };
}
