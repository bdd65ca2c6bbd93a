import { basename } from "node:path/posix";
import { rowsOf } from "../../applier/plan/output.ts";
import type { Findings } from "../../applier/resources/findings/findings.ts";
import { holdsSecret } from "../../applier/resources/findings/secret-text.ts";
import { isDefault } from "../../applier/resources/network/address.ts";
import { type Iface, parseInterfaces } from "../../applier/resources/network/ifupdown.ts";
import { addressesIn, type Link, liveNetwork, type Route, showRoute } from "../../applier/resources/network/live.ts";
import { transientNames } from "../../applier/resources/network/virtual.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { LeaveOut } from "./left-out.ts";
import { block, comment, listOf } from "./print.ts";
import { canDescribe, describeTables, describeVirtual, lowerLinks, tableRoutes } from "./virtual-links.ts";

/** Where files give a link some of its addresses, another program has added the rest, and may take them away again. */
function staticAddresses({ name, addresses, leased, floating }: Link, found: Findings, leaveOut: LeaveOut): string[] {
  const configured = addressesIn(found, "configured addresses");
  const isConfigured = (address: string): boolean => configured.has(address.replace(/\/.*/, ""));
  const kept = addresses.some(isConfigured) || leased.length > 0 ? addresses.filter(isConfigured) : addresses;
  for (const address of floating) leaveOut("address", `${address} on ${name}`, "it floats between machines");
  for (const address of addresses.filter((each) => !kept.includes(each)))
    leaveOut(
      "address",
      `${address} on ${name}`,
      "no file of the network's configuration has it, so it may be floating",
    );
  return kept;
}

function describeRoutes(link: Link, all: readonly Route[], leaveOut: LeaveOut): (string | false)[] {
  const plain = all.filter(({ extras }) => extras.length === 0);
  const hasRivals = (route: Route): boolean => plain.some((other) => other !== route && other.to === route.to);
  // dhclient does not mark the routes of a lease.
  const own = plain.filter(
    ({ links, to }) => links.includes(link.name) && !(to === "0.0.0.0/0" && link.leased.length > 0),
  );
  const gateways = own.filter((route) => isDefault(route.to) && route.via && !(route.metric && hasRivals(route)));
  const others = own
    .filter((route) => !gateways.includes(route))
    .filter((route, index, routes) => {
      const isFirst = routes.findIndex(({ to }) => to === route.to) === index;
      if (!isFirst) leaveOut("route", showRoute(route), "a link takes one route to each destination");
      return isFirst;
    });
  return [
    gateways.length > 0 && `gateways = ${listOf(gateways.flatMap(({ via }) => via ?? []))}`,
    ...others.map(({ to, via, metric }) =>
      block(`routes.${stringLiteral(to)}`, [
        via && `via = ${stringLiteral(via)}`,
        metric !== undefined && `metric = ${metric}`,
      ]),
    ),
  ];
}

function describeLink(
  link: Link,
  all: readonly Link[],
  routes: readonly Route[],
  found: Findings,
  leaveOut: LeaveOut,
): string {
  const { name, kind, mtu } = link;
  const addresses = staticAddresses(link, found, leaveOut);
  const master = all.find((each) => each.name === link.master);
  const mac = master?.kind === "bond" ? link.ownMac : link.hasOtherMac ? undefined : link.mac;
  const isAutomaticOnly =
    link.virtual !== undefined && link.isAddressed && link.leased.length + link.addresses.length === 0;
  return block(`network.interfaces.${printKey(name)}`, [
    kind && !canDescribe(link, all) && comment(`hostc can address this ${kind} link, but does not make it.`),
    !kind && mac !== undefined && `mac = ${stringLiteral(mac)}`,
    isAutomaticOnly
      ? "ipv6Only = true"
      : (link.leased.length > 0 || (addresses.length === 0 && !master)) && `dhcp = ${link.leased.length > 0}`,
    addresses.length > 0 && `addresses = ${listOf(addresses)}`,
    mtu !== 1500 && `mtu = ${mtu}`,
    ...describeRoutes(link, routes, leaveOut),
  ]);
}

function listOtherLinks(
  all: readonly Link[],
  described: readonly Link[],
  ifaces: readonly Iface[],
  leaveOut: LeaveOut,
): void {
  for (const link of all.filter(({ name }) => name !== "lo")) {
    const { name, kind } = link;
    const ports = all.filter(({ master }) => master === name).map((port) => port.name);
    if (canDescribe(link, all)) continue;
    if (/^(bridge|bond|vlan|openvswitch)$/.test(kind ?? ""))
      leaveOut("link", ports.length > 0 ? `${name} (${ports.join(", ")})` : name, `hostc cannot make this ${kind}`);
    else if (link.isAddressed && !described.includes(link)) leaveOut("link", name, "it is not a wired link");
  }
  for (const { name, others } of ifaces.filter(({ kind }) => !kind || /^(bridge|bond|VLAN)$/.test(kind))) {
    for (const line of others)
      leaveOut(
        "ifupdown",
        `${name}: \`${holdsSecret(line) ? line.split(" ")[0] : line}\``,
        "`network` has no option for it",
      );
  }
}

export function describeNetwork(found: Findings, leaveOut: LeaveOut = () => {}): string[] {
  const live = liveNetwork(found);
  const { links: every, routes, rules } = live;
  const ifaces = parseInterfaces(found("ifupdown"));
  const isOwn = ({ name }: Link): boolean => !transientNames.test(name) || ifaces.some((iface) => iface.name === name);
  const all = every.filter(isOwn);
  const made = all.filter((link) => canDescribe(link, all));
  // A card is named, so that it is found by its hardware address.
  const beneath = made
    .flatMap((link) => [link, ...lowerLinks(link, all)])
    .filter(({ kind, mtu }) => !kind || mtu !== 1500);
  const links = all.filter((link) => (link.isEthernet && link.isAddressed) || beneath.includes(link));
  const inTables = tableRoutes(live, links);
  listOtherLinks(all, links, ifaces, leaveOut);
  for (const { name } of every.filter((link) => link.isAddressed && !isOwn(link)))
    leaveOut("link", name, "a container engine, hypervisor or VPN makes it");
  for (const address of every.find(({ name }) => name === "lo")?.addresses ?? [])
    leaveOut("address", `${address} on lo`, "it is not on a wired link");
  for (const route of routes.filter((each) => each.extras.length > 0 && !inTables.includes(each)))
    leaveOut("route", showRoute(route), "`network` has only plain routes; a link's `settings` take any other");
  for (const { text } of rules.filter(({ rule }) => !inTables.some(({ table }) => table === rule?.table)))
    leaveOut("rule", `\`${text}\``, "`network.routingTables` cannot say it; a link's `settings` can");
  if (links.length + made.length === 0) return [];
  const resolver = (keyword: string): string[] =>
    found("resolver")
      .split("\n")
      .flatMap((line) => (line.startsWith(keyword) ? line.trim().split(/\s+/).slice(1) : []))
      .filter((word) => word !== "." && !word.includes("%"));
  const configured = addressesIn(found, "configured addresses");
  const isLeased = links.some(({ leased }) => leased.length > 0);
  const servers = resolver("nameserver").filter((server) => !isLeased || configured.has(server));
  const domains = resolver("search");
  const drivers = rowsOf(found("drivers"), "\t")
    .filter(([path = ""]) =>
      all.some((link) => path.split("/")[4] === link.name && (link.master || links.includes(link))),
    )
    .map(([, target = ""]) => basename(target));
  return [
    ...made.map((link) =>
      describeVirtual(
        link,
        all,
        ifaces.find(({ name }) => name === link.name),
      ),
    ),
    ...links.map((link) => describeLink(link, all, routes, found, leaveOut)),
    ...describeTables(inTables, live),
    ...(servers.length > 0 ? [`network.dns = ${listOf(servers)}`] : []),
    ...(servers.length > 0 && domains.length > 0 ? [`network.search = ${listOf(domains)}`] : []),
    ...(drivers.length > 0 ? [`dropbear.drivers = ${listOf([...new Set(drivers)])} # For unlocking over SSH.`] : []),
  ];
}
