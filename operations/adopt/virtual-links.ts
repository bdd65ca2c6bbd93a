// The bridges, bonds, VLANs and routing tables of a machine, as options. They are read from the kernel, whatever made them.
import type { Iface } from "../../applier/resources/network/ifupdown.ts";
import { isPlain, type Link, type LiveNetwork, liesOn, type Route } from "../../applier/resources/network/live.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import { block, listOf } from "./print.ts";

/** What lies directly beneath a link. The port whose hardware address it has comes first. */
export function lowerLinks(link: Link, all: readonly Link[]): Link[] {
  const lower = all.filter((each) => liesOn(link, each));
  return lower.toSorted((a, b) => Number(b.ownMac === link.mac) - Number(a.ownMac === link.mac));
}

/** One whose name means something else, or that lies on what cannot be described, is left out. */
export function canDescribe(link: Link, all: readonly Link[]): boolean {
  const lower = lowerLinks(link, all);
  if (!link.virtual || (link.kind !== "bridge" && lower.length === 0)) return false;
  return lower.every((each) => (each.virtual ? link.kind !== "bond" && canDescribe(each, all) : each.isEthernet));
}

export function describeVirtual(link: Link, all: readonly Link[], iface: Iface | undefined): string {
  const { virtual, name, mac } = link;
  const lower = lowerLinks(link, all);
  const set = (key: string, value: string | undefined, usual?: string): string | false =>
    value !== undefined && value !== usual && `${key} = ${stringLiteral(value)}`;
  const shared = [
    lower.length > 0 && `ports = ${listOf(lower.map((each) => each.name))}`,
    set("mac", mac, lower[0]?.ownMac),
  ];
  if (virtual?.kind === "vlan")
    return block(`network.vlans.${printKey(name)}`, [`id = ${virtual.id}`, set("link", link.parent)]);
  if (virtual?.kind === "bond") {
    const { mode, primary, hashPolicy, lacpRate } = virtual;
    const more = [set("primary", primary), set("hashPolicy", hashPolicy, "layer2"), set("lacpRate", lacpRate, "slow")];
    return block(`network.bonds.${printKey(name)}`, [...shared, set("mode", mode), ...more]);
  }
  const vlans = (iface?.vlans.length ? iface.vlans : ["2-4094"]).map((each) =>
    each.includes("-") ? `"${each}"` : each,
  );
  return block(`network.bridges.${printKey(name)}`, [
    ...shared,
    virtual?.stp === true && "stp = true",
    virtual?.isVlanAware === true && `vlans = [${vlans.join(", ")}]`,
  ]);
}

/** The routes of other tables that `network.routingTables` can hold: one to each destination, over a link that is described. */
export function tableRoutes({ routes }: LiveNetwork, described: readonly Link[]): Route[] {
  return routes.filter(
    (route) =>
      route.table !== undefined &&
      isPlain(route) &&
      described.some(({ name }) => name === route.links[0]) &&
      routes.find(({ table, to }) => table === route.table && to === route.to) === route,
  );
}

export function describeTables(routes: readonly Route[], { rules }: LiveNetwork): string[] {
  return [...new Set(routes.map(({ table }) => table))].map((id) => {
    const own = rules.flatMap(({ rule }) => (rule && rule.table === id ? rule : []));
    const texts = own.map(({ from, to, mark, priority }) => {
      const fields = Object.entries({ from, to, mark, priority }).filter(([, value]) => value !== undefined);
      return `{ ${fields.map(([key, value]) => `${key} = ${JSON.stringify(value)}`).join(", ")} }`;
    });
    return block(`network.routingTables.table-${id}`, [
      `id = ${id}`,
      ...routes
        .filter(({ table }) => table === id)
        .map(({ to, links: [link = ""], via, metric }) =>
          block(`routes.${stringLiteral(to)}`, [
            `link = ${stringLiteral(link)}`,
            via && `via = ${stringLiteral(via)}`,
            metric !== undefined && `metric = ${metric}`,
          ]),
        ),
      texts.length > 0 && `rules = [${texts.join(", ")}]`,
    ]);
  });
}
