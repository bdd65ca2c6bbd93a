// A bridge, bond or VLAN that something else has made is taken over only as it is. The way back could not make it again.
import { type Link, liesOn } from "../network/live.ts";
import type { NetworkFile } from "../network/networkd.ts";
import { transientNames } from "../network/virtual.ts";

function settingsOf({ virtual }: Link): Record<string, string> {
  const word = (isOn: boolean): string => (isOn ? "yes" : "no");
  if (virtual?.kind === "bridge") return { STP: word(virtual.stp), VLANFiltering: word(virtual.isVlanAware) };
  if (virtual?.kind === "bond")
    return { Mode: virtual.mode, TransmitHashPolicy: virtual.hashPolicy, LACPTransmitRate: virtual.lacpRate };
  return virtual ? { Id: String(virtual.id) } : {};
}

export function isTiedTo(file: NetworkFile | undefined, name: string): boolean {
  return ["Bridge", "Bond", "VLAN"].some((key) => file?.words(key, "Network").includes(name));
}

/** How the link that runs differs from hostc's .netdev file. `fileOf` gives the .network file that a link is to have. */
export function differences(
  link: Link,
  netdev: NetworkFile,
  links: readonly Link[],
  fileOf: (link: Link) => NetworkFile | undefined,
): string[] {
  if (link.virtual?.kind !== netdev.words("Kind")[0]) return [`it is a ${link.kind ?? "card"}`];
  const [mac = "none"] = netdev.words("MACAddress");
  const lower = links.filter((other) => !transientNames.test(other.name) || isTiedTo(fileOf(other), link.name));
  return [
    ...Object.entries(settingsOf(link)).flatMap(([key, value]) =>
      netdev.words(key)[0] === value ? [] : `it has ${key}=${value}`,
    ),
    ...(mac === "none" || mac === link.mac ? [] : [`it has the address ${link.mac}`]),
    ...lower.flatMap((other) =>
      liesOn(link, other) === isTiedTo(fileOf(other), link.name)
        ? []
        : `it ${liesOn(link, other) ? "lies" : "does not lie"} on ${other.name}`,
    ),
  ];
}

/** After a boot it has the hardware address of a port, and a DHCP server would not know it. */
export function losesMac(link: Link, netdev: NetworkFile, links: readonly Link[]): boolean {
  const isLent = links.some(({ master, ownMac }) => master === link.name && ownMac === link.mac);
  return netdev.words("MACAddress")[0] === "none" && link.leased.length > 0 && !isLent;
}
