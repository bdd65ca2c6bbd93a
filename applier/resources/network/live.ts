// The network as the kernel has it, from findings/network.sh.
import * as z from "zod";
import { type Findings, linesOf } from "../findings/findings.ts";
import { defaultPrefix, type Hop, plainAddress, plainPrefix } from "./address.ts";
import { parseRule, type Rule, tableNumber } from "./rules.ts";
import { LinkInfo, type Virtual, virtualOf } from "./virtual.ts";

/** One entry of `ip -json -details address`. */
export const RawLink = z.object({
  ifindex: z.number().optional(),
  ifname: z.string(),
  link_type: z.string().optional(),
  address: z.string().optional(),
  permaddr: z.string().optional(),
  mtu: z.number(),
  master: z.string().optional(),
  link: z.string().nullish(),
  linkinfo: LinkInfo.optional(),
  addr_info: z.array(
    z.object({ local: z.string(), prefixlen: z.number(), scope: z.string(), dynamic: z.boolean().optional() }),
  ),
});

const RawRoute = z.object({
  type: z.string().optional(),
  dst: z.string(),
  from: z.string().optional(),
  dev: z.string().optional(),
  gateway: z.string().optional(),
  via: z.object({ host: z.string() }).optional(),
  table: z.string().optional(),
  protocol: z.string().optional(),
  prefsrc: z.string().optional(),
  metric: z.number().optional(),
  metrics: z.array(z.record(z.string(), z.unknown())).optional(),
  nexthops: z.array(z.object({ gateway: z.string().optional(), dev: z.string().optional() })).optional(),
});

export interface Link {
  index: number | undefined;
  name: string;
  isEthernet: boolean;
  mac: string;
  /** Its hardware address was set by software, and is another after a boot without that. */
  hasOtherMac: boolean;
  /** The one that it had before that, or before a bond lent it another. */
  ownMac: string;
  mtu: number;
  virtual: Virtual | undefined;
  /** Such as "bridge" or "vlan"; none for hardware. */
  kind: string | undefined;
  /** The bridge or bond that it is a port of, and the link that it lies on. */
  master: string | undefined;
  parent: string | undefined;
  /** Each with its prefix length. `floating` ones are moved between machines by keepalived, Pacemaker or ucarp. */
  addresses: string[];
  floating: string[];
  leased: string[];
  /** It has an address of any origin that reaches beyond the link. */
  isAddressed: boolean;
}

export interface Route extends Hop {
  /** Empty for a route without a device, such as a blackhole. */
  links: string[];
  /** What `network.interfaces` cannot say of it, in the words of `ip route`. */
  extras: string[];
}

export interface LiveNetwork {
  links: Link[];
  /** Those that somebody has set, rather than the kernel, a router or a routing daemon. */
  routes: Route[];
  /** The routing policy rules, beyond the kernel's own and those that Tailscale keeps up. */
  rules: { text: string; rule: Rule | undefined }[];
}

function read<T>(found: Findings, section: string, item: z.ZodType<T>): T[] {
  return z.array(item).parse(JSON.parse(found(section).trim() || "[]"));
}

function linkOf(raw: z.infer<typeof RawLink>, floating: ReadonlySet<string>): Link {
  const global = raw.addr_info.filter(({ scope }) => scope === "global");
  const select = (wanted: (address: (typeof global)[0]) => boolean | undefined): string[] =>
    global.filter(wanted).map(({ local, prefixlen }) => `${local}/${prefixlen}`);
  return {
    ...{ index: raw.ifindex, name: raw.ifname, isEthernet: raw.link_type === "ether", mtu: raw.mtu },
    ...{ mac: raw.address ?? "", hasOtherMac: raw.permaddr !== undefined, ownMac: raw.permaddr ?? raw.address ?? "" },
    virtual: virtualOf(raw.linkinfo),
    ...{ kind: raw.linkinfo?.info_kind, master: raw.master, parent: raw.link ?? undefined },
    addresses: select(({ local, dynamic }) => !dynamic && !floating.has(local)),
    floating: select(({ local }) => floating.has(local)),
    leased: select(({ local, dynamic }) => dynamic && !local.includes(":")),
    isAddressed: global.length > 0,
  };
}

function routeOf(raw: z.infer<typeof RawRoute>, isIpv6: boolean, tables: ReadonlyMap<string, number>): Route {
  const { type, dst, dev, nexthops = [], metrics = [] } = raw;
  const named = { from: raw.from, src: raw.prefsrc, table: raw.table };
  return {
    to: dst === "default" ? defaultPrefix(isIpv6) : plainPrefix(dst),
    via: raw.gateway ?? raw.via?.host,
    metric: isIpv6 && raw.metric === 1024 ? undefined : raw.metric,
    table: raw.table === undefined ? undefined : tableNumber(raw.table, tables),
    links: type ? [] : [dev, ...nexthops.map((hop) => hop.dev)].filter((name) => name !== undefined),
    extras: [
      ...(type ? [type] : []),
      ...Object.entries(Object.assign(named, ...metrics)).flatMap(([key, value]) => (value ? `${key} ${value}` : [])),
      ...nexthops.map(({ gateway }) => `nexthop via ${gateway}`),
    ],
  };
}

export function showRoute({ to, via, metric, extras = [] }: Hop & { extras?: string[] }): string {
  return [to, ...(via ? [`via ${via}`] : []), ...(metric ? [`metric ${metric}`] : []), ...extras].join(" ");
}

export function addressesIn(found: Findings, section: string): Set<string> {
  return new Set(linesOf(found(section)).map(plainAddress));
}

export function liveNetwork(found: Findings): LiveNetwork {
  const floating = addressesIn(found, "floating addresses");
  const named = found("routing tables").matchAll(/^\s*(\d+|0x[0-9a-f]+)\s+(\S+)/gm);
  const tables = new Map([...named].map(([, number, name = ""]) => [name, Number(number)]));
  const routes = [4, 6].flatMap((family) =>
    read(found, `routes${family}`, RawRoute)
      .filter(({ protocol = "boot", table }) => /^(boot|static)$/.test(protocol) && table !== "local" && table !== "52")
      .map((raw) => routeOf(raw, family === 6, tables)),
  );
  const usual = /^(0: from all lookup local|32766: from all lookup main|32767: from all lookup default|52[1357]0: .*)$/;
  const rules = linesOf(found("rules4") + found("rules6")).map((rule) => rule.trim().replace(/\s+/g, " "));
  return {
    links: read(found, "links", RawLink).map((raw) => linkOf(raw, floating)),
    routes,
    rules: rules.filter((rule) => !usual.test(rule)).map((text) => ({ text, rule: parseRule(text, tables) })),
  };
}

/** Whether `lower` is a port of the link, or carries it as a VLAN. */
export function liesOn(link: Link, lower: Link): boolean {
  return link.kind === "vlan" ? link.parent === lower.name : lower.master === link.name;
}

/** Whether it has nothing that a `Hop` cannot say. */
export function isPlain({ extras, table }: Route): boolean {
  return extras.length === (table === undefined ? 0 : 1);
}
