import { basename } from "node:path/posix";
import { z } from "zod";
import { stringLiteral } from "../../lang/quote-string.ts";
import { spellKey } from "../../lang/spell.ts";
import { rowsOf } from "../plan/resource.ts";
import type { Findings } from "./findings.ts";
import { block, comment, listOf } from "./spell.ts";

const Link = z.object({
  ifname: z.string(),
  link_type: z.string().optional(),
  address: z.string().optional(),
  mtu: z.number(),
  master: z.string().optional(),
  linkinfo: z.object({ info_kind: z.string().optional() }).optional(),
  addr_info: z.array(
    z.object({ local: z.string(), prefixlen: z.number(), scope: z.string(), dynamic: z.boolean().optional() }),
  ),
});
type Link = z.infer<typeof Link>;

const Route = z.object({
  dst: z.string(),
  dev: z.string().optional(),
  gateway: z.string().optional(),
  protocol: z.string().optional(),
  metric: z.number().optional(),
});
type Route = z.infer<typeof Route>;

/** Other programs make these links and give them their addresses. */
const transient = /^(docker|br-|veth.|virbr|lxcbr|lxdbr|incusbr|podman|cni|tailscale|wg|tun|tap|zt)/;

function isLeased({ addr_info }: Link): boolean {
  return addr_info.some(({ local, dynamic }) => dynamic && !local.includes(":"));
}

function describeLink(link: Link, allRoutes: Route[]): string {
  const { ifname, address, mtu, linkinfo } = link;
  const addresses = link.addr_info
    .filter(({ scope, dynamic }) => scope === "global" && !dynamic)
    .map(({ local, prefixlen }) => `${local}/${prefixlen}`);
  const routes = allRoutes.filter(({ dev, protocol = "boot" }) => dev === ifname && /^(boot|static)$/.test(protocol));
  // dhclient does not mark the routes of a lease.
  const gateways = routes.flatMap(({ dst, gateway }) =>
    dst === "default" && gateway && (gateway.includes(":") || !isLeased(link)) ? gateway : [],
  );
  const others = routes
    .filter(({ dst }) => dst !== "default")
    .map(({ dst, gateway, metric }) => {
      const prefix = dst.includes("/") ? dst : `${dst}/${dst.includes(":") ? 128 : 32}`;
      const fields = [gateway && `via = ${stringLiteral(gateway)}`, metric !== undefined && `metric = ${metric}`];
      return block(`routes.${stringLiteral(prefix)}`, fields);
    });
  const kind = linkinfo?.info_kind;
  return block(`network.interfaces.${spellKey(ifname)}`, [
    kind
      ? comment(`hostc can address this ${kind} link, but does not make it.`)
      : `mac = ${stringLiteral(address ?? "")}`,
    isLeased(link) && "dhcp = true",
    addresses.length > 0 && `addresses = ${listOf(addresses)}`,
    gateways.length > 0 && `gateways = ${listOf(gateways)}`,
    mtu !== 1500 && `mtu = ${mtu}`,
    ...others,
  ]);
}

export function describeNetwork(found: Findings): string[] {
  const read = <T>(section: string, item: z.ZodType<T>): T[] => z.array(item).parse(JSON.parse(found(section) || "[]"));
  const all = read("links", Link).filter(({ ifname, link_type }) => link_type === "ether" && !transient.test(ifname));
  const links = all.filter(({ addr_info }) => addr_info.some(({ scope }) => scope === "global"));
  if (links.length === 0) return [];
  const routes = [...read("routes4", Route), ...read("routes6", Route)];
  const resolver = (keyword: string): string[] =>
    found("resolver")
      .split("\n")
      .flatMap((line) => (line.startsWith(keyword) && !links.some(isLeased) ? line.trim().split(/\s+/).slice(1) : []))
      .filter((word) => word !== "." && !word.includes("%"));
  const [servers, domains] = [resolver("nameserver"), resolver("search")];
  const drivers = rowsOf(found("drivers"), "\t")
    .filter(([path = ""]) =>
      all.some((link) => path.split("/")[4] === link.ifname && (link.master || links.includes(link))),
    )
    .map(([, target = ""]) => basename(target));
  return [
    ...links.map((link) => describeLink(link, routes)),
    ...(servers.length > 0 ? [`network.dns = ${listOf(servers)}`] : []),
    ...(servers.length > 0 && domains.length > 0 ? [`network.search = ${listOf(domains)}`] : []),
    ...(drivers.length > 0 ? [`dropbear.drivers = ${listOf([...new Set(drivers)])} # For unlocking over SSH.`] : []),
  ];
}
