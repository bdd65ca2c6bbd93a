// /etc/network/interfaces, as interfaces(5) describes it.
import { defaultPrefix, type Hop, plainAddress, plainPrefix } from "./address.ts";

/** All that the file does for one link, its aliases included. */
export interface Iface {
  name: string;
  /** It comes up at boot, or when it is plugged in. */
  isAutomatic: boolean;
  /** What ifupdown makes it, or makes it a part of, such as "bridge". */
  kind: string | undefined;
  dhcp: boolean;
  addresses: string[];
  routes: Hop[];
  nameServers: string[];
  mtu: number | undefined;
  /** What a VLAN-aware bridge lets through: numbers and ranges. */
  vlans: string[];
  /** The lines that mean something else. */
  others: string[];
}

interface Stanza {
  iface: Iface;
  method: string;
  options: [string, string][];
}

const kinds: [RegExp, string][] = [
  [/^bridge-/, "bridge"],
  [/^(bond-|slaves$)/, "bond"],
  [/^vlan-/, "VLAN"],
  [/^ovs-/, "Open vSwitch link"],
  [/^(wpa|wireless)-/, "Wi-Fi link"],
  [/^(vxlan-|vrf|link-type$|(v4)?tunnel$|6to4$|ppp$|wvdial$)/, "virtual link"],
];
/** Read elsewhere, follow from the rest, or only take the link down. */
const settled =
  /^(netmask|broadcast|network|pointopoint|metric|scope|dns-(search|domain)|dad-.*|description|(pre-|post-)?down)$/;

/** What these do shows in the kernel, and is compared there. */
const inKernel =
  /^(bridge-(ports|stp|fd|hw|maxwait|waitport|vlan-aware)|(bond-)?slaves|bond-(master|mode|miimon|primary|xmit-hash-policy|lacp-rate)|vlan-(raw-device|id))$/;

function hopOf(to: string, via: string | undefined, netmask?: string): Hop {
  const prefix = to === "default" ? defaultPrefix(via?.includes(":") ?? false) : plainPrefix(to, netmask);
  return { to: prefix, via: via && plainAddress(via) };
}

/** Takes in a command that only adds an address or a plain route, and answers whether it is one. */
function readCommand(line: string, iface: Iface): boolean {
  const command = line.replace(
    /^(\/usr)?\/s?bin\/|\s*\|\| *(true|:)$| (dev \S+|onlink|metric \d+|label \S+)(?= |$)/g,
    "",
  );
  if (/^ip( -[46])? (ru(le)? add |ro?(ute)? (add|replace) .*\btable )[^;&|`]*$/.test(command)) return true;
  const address = /^ip(?: -[46])? a\w* (?:add|replace) (\S+)$/.exec(command)?.[1];
  const [, to, via] = /^ip(?: -[46])? ro?(?:ute)? (?:add|replace) (\S+)(?: via (\S+))?$/.exec(command) ?? [];
  const [, net, mask, gateway] =
    /^route add(?: -net| -host)? (\S+)(?: netmask (\S+))?(?: gw (\S+))?$/.exec(command) ?? [];
  if (address) iface.addresses.push(plainPrefix(address));
  if (to) iface.routes.push(hopOf(to, via));
  if (net) iface.routes.push(hopOf(net, gateway, mask));
  return Boolean(address ?? to ?? net);
}

function readStanza({ iface, method, options }: Stanza): void {
  const netmask = options.find(([key]) => key === "netmask")?.[1];
  const words = [method, ...options.map(([key]) => key)];
  iface.kind ??= kinds.find(([pattern]) => words.some((word) => pattern.test(word)))?.[1];
  iface.dhcp ||= method === "dhcp";
  for (const [key, value] of options) {
    if (key === "address") iface.addresses.push(plainPrefix(value, netmask));
    else if (key === "gateway") iface.routes.push(hopOf("default", value));
    else if (/^dns-nameservers?$/.test(key)) iface.nameServers.push(...value.split(" "));
    else if (key === "mtu") iface.mtu = Number(value);
    else if (key === "bridge-vids")
      iface.vlans.push(...value.split(/[ ,]+/).filter((each) => /^\d+(-\d+)?$/.test(each)));
    else if (inKernel.test(key) || (key === "hwaddress" && iface.kind !== undefined)) continue;
    else if (!settled.test(key) && !(/^(pre-|post-)?up$/.test(key) && readCommand(value, iface)))
      iface.others.push(`${key} ${value}`);
  }
}

/** `text` has its continuation lines joined and its `source` lines followed. */
export function parseInterfaces(text: string): Iface[] {
  const ifaces = new Map<string, Iface>();
  const ifaceOf = (label: string): Iface => {
    const name = label.replace(/[:=].*/, "");
    const blank = { addresses: [], routes: [], nameServers: [], vlans: [], others: [], mtu: undefined, dhcp: false };
    const iface = ifaces.get(name) ?? {
      name,
      isAutomatic: false,
      kind: /\.\d+$/.test(name) ? "VLAN" : undefined,
      ...blank,
    };
    ifaces.set(name, iface);
    return iface;
  };
  const stanzas: Stanza[] = [];
  let current: Stanza | undefined;
  for (const line of text.split("\n")) {
    const [keyword = "", ...words] = line.trim().split(/\s+/);
    const [first = "", , method = "manual"] = words;
    if (keyword === "iface") {
      current = { iface: ifaceOf(first), method, options: [] };
      stanzas.push(current);
      if (words.includes("inherits")) current.iface.others.push(line.trim());
    } else if (/^(auto|allow-.*)$/.test(keyword)) for (const word of words) ifaceOf(word).isAutomatic = true;
    else if (keyword === "rename" || keyword === "mapping") {
      current = undefined;
      for (const word of words) ifaceOf(word.replace(/.*=/, "")).others.push(line.trim());
    } else if (keyword !== "") current?.options.push([keyword.replaceAll("_", "-"), words.join(" ")]);
  }
  for (const stanza of stanzas) readStanza(stanza);
  return [...ifaces.values()];
}
