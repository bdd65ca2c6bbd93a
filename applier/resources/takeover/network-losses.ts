// What a machine's network has today and would lack once hostc's files are in charge. Much of it would only go at the next
// boot, long after a login has confirmed the change.
import { type Findings, linesOf } from "../findings/findings.ts";
import { holdsSecret } from "../findings/secret-text.ts";
import { type Hop, isDefault } from "../network/address.ts";
import { type Iface, parseInterfaces } from "../network/ifupdown.ts";
import { isPlain, type Link, type LiveNetwork, liveNetwork, type Route, showRoute } from "../network/live.ts";
import { NetworkFile } from "../network/networkd.ts";
import { isSameRule } from "../network/rules.ts";
import { differences, isTiedTo, losesMac } from "./virtual-links.ts";

export interface Declared {
  /** In the order in which systemd-networkd tries them. */
  files: NetworkFile[];
  /** The .netdev file of each link that the config makes. */
  made: ReadonlyMap<string, NetworkFile>;
  /** The text of all files that name the name servers. */
  resolver: string;
  /** This run cuts /etc/network/interfaces down to loopback. */
  replacesIfupdown: boolean;
  isAdopted: boolean;
}

export interface Verdict {
  /** A link, or "routing" for what belongs to none. */
  name: string;
  level: "refuse" | "consent" | "note";
  reason: string;
}

/** Keys of a .network file that tie a link to one that networkd makes. */
const attaching = /^(Bridge|Bond|VRF|VLAN|MACVLAN|MACVTAP|IPVLAN|IPVTAP|VXLAN|Tunnel|MACsec|Xfrm|BatmanAdvanced)$/;
/** Sections and keys whose effect is compared in the kernel, or which a link does as well without. */
const comparedSections = /^(Match|Route|Address|RoutingPolicyRule|DHCP|DHCPv4|DHCPv6)$/;
const comparedKeys =
  /^(Description|DHCP|Address|Gateway|MTUBytes|Domains|LinkLocalAddressing|ConfigureWithoutCarrier|Required\w+|LLDP|EmitLLDP)$/;

const hostOf = (prefix: string): string => prefix.replace(/\/.*/, "");

/** What a link is to have. */
type Coming = Pick<NetworkFile, "addresses" | "routes" | "dhcp" | "mtu">;

function quoteLine(line: string): string {
  return `\`${holdsSecret(line) ? `${line.split(/[ =]/)[0]} …` : line}\``;
}

class Comparison {
  readonly verdicts: Verdict[] = [];
  private readonly live: LiveNetwork;
  private readonly ifaces: Iface[];
  private readonly managers: string[];

  constructor(
    private readonly found: Findings,
    private readonly declared: Declared,
  ) {
    this.live = liveNetwork(found);
    this.ifaces = declared.replacesIfupdown ? parseInterfaces(found("ifupdown")) : [];
    this.managers = linesOf(found("network managers"));
  }

  compare(): void {
    const names = new Set([...this.live.links, ...this.ifaces].map(({ name }) => name));
    const levels = [...names].map((name) => this.compareLink(name));
    const level = levels.includes("consent") ? "consent" : levels.find(Boolean);
    if (!level) return;
    // systemd-networkd removes these from the whole machine when it configures any link.
    const routes = this.live.routes.filter(({ links }) => links.length === 0);
    this.lose("routing", level, [
      ...routes.map((route) => `the route ${showRoute(route)}`),
      ...this.live.rules
        .filter(
          ({ rule }) => !this.declared.files.some(({ rules }) => rule && rules.some((each) => isSameRule(each, rule))),
        )
        .map(({ text }) => `the rule \`${text}\``),
    ]);
    if (this.managers.includes("NetworkManager") && this.ifaces.some(({ name }) => name !== "lo"))
      this.say(
        "NetworkManager",
        "consent",
        "it leaves alone only the links in /etc/network/interfaces, and would claim them at the next boot",
      );
    if (this.managers.includes("dhcpcd"))
      this.say("dhcpcd", level, "dhcpcd.service runs too, and would configure the same links");
  }

  private fileOf(link: Parameters<NetworkFile["matches"]>[0]): NetworkFile | undefined {
    return this.declared.files.find((file) => file.matches(link));
  }

  /** Answers with how much a loss on this link weighs, or with nothing if it stays in the same hands. */
  private compareLink(name: string): Verdict["level"] | undefined {
    const link = this.live.links.find((each) => each.name === name);
    const iface = this.ifaces.find((each) => each.name === name);
    const [path, ...text] = linesOf(this.found(`networkd ${link?.index}`));
    const present = path ? new NetworkFile(path, text.join("\n")) : undefined;
    const first = this.fileOf(link ?? { name });
    const isBeaten = first && present && !present.isHostcs && present.name < first.name;
    if (isBeaten && first.name.startsWith("05-hostc-"))
      this.say(
        name,
        "refuse",
        `${present.path} comes before hostc's file, which would have no effect; remove or rename it`,
      );
    const coming = isBeaten || !first ? present : first;
    const takes = first?.isHostcs && !isBeaten && !present?.isHostcs;
    if (!takes && !iface) return undefined;

    if (!link && this.declared.made.get(name)?.isHostcs) return undefined;
    if (!link && iface && !(iface.kind && iface.isAutomatic)) {
      if (!coming && (iface.dhcp || iface.addresses.length > 0))
        this.say(
          name,
          "note",
          "/etc/network/interfaces configures it and `network` does not, but the machine has no such link now",
        );
      return undefined;
    }
    const shadowed = takes ? present : undefined;
    const obstacle = this.obstacle(name, link, iface, takes ? first : undefined, shadowed);
    if (obstacle) this.verdicts.push(obstacle);
    // What was only set by hand would not have outlived a boot anyway.
    const level = iface || shadowed || this.declared.isAdopted ? "consent" : "note";
    if (obstacle?.level === "refuse" || !link) return level;
    const losses = [
      ...this.kernelLosses(link, this.settingsFor(coming)),
      ...this.ifaceLosses(iface, this.settingsFor(coming)),
      ...this.virtualLosses(link, iface),
      ...this.fileLosses(shadowed, coming),
    ];
    this.lose(name, level, losses);
    if (takes && link.leased.length > 0 && this.settingsFor(coming)?.dhcp)
      this.say(
        name,
        "note",
        `another DHCP client takes over, which may get another address than ${hostOf(link.leased[0] ?? "")} unless that is reserved for ${link.mac}`,
      );
    return name === "lo" ? undefined : level;
  }

  /** What hostc has no options for, and the machine cannot do without. */
  private obstacle(
    name: string,
    link?: Link,
    iface?: Iface,
    ours?: NetworkFile,
    shadowed?: NetworkFile,
  ): Verdict | undefined {
    const refuse = (reason: string): Verdict => ({ name, level: "refuse", reason });
    const cannot = "describe that in `network`, as `hostc init --from` does, or leave `network` as it was";
    const netdev = this.declared.made.get(name);
    const other =
      link && netdev?.isHostcs ? differences(link, netdev, this.live.links, (each) => this.fileOf(each)) : [];
    if (other.length > 0)
      return refuse(
        `it is not as declared: ${other.join(", ")}; take it over as it is, and change it in a later apply`,
      );
    const staysPort = link?.master !== undefined && isTiedTo(ours, link.master);
    const kind = iface && (iface.kind ?? (link?.kind === "veth" ? undefined : link?.kind));
    if (kind && !netdev?.isHostcs && !(staysPort && !link.virtual)) {
      const ports = this.live.links.filter(({ master }) => master === name).map((port) => port.name);
      const what = `ifupdown sets up this ${kind}${ports.length > 0 ? ` over ${ports.join(", ")}` : ""}`;
      if (this.declared.made.has(link?.master ?? name))
        return {
          name,
          level: "consent",
          reason: `${what}, and from the next boot only the config's own .netdev file does`,
        };
      return refuse(`${what}, which would be gone at the next boot; ${cannot}`);
    }
    if (!ours || !link) return undefined;
    if (link.master && !staysPort)
      return refuse(`it is a port of ${link.master}, and would be taken out of it; ${cannot}`);
    const ties =
      shadowed?.settings
        .filter(([, key, value]) => attaching.test(key) && !ours.words(key).includes(value))
        .map(([, key, value]) => `${key}=${value}`) ?? [];
    if (ties.length > 0)
      return refuse(`hostc's file would replace ${shadowed?.path}, which has ${ties.join(", ")}; ${cannot}`);
    const floating = link.floating.map(hostOf).filter((address) => ours.addresses.map(hostOf).includes(address));
    if (floating.length > 0)
      return refuse(
        `${floating.join(", ")} floats between machines, and would become static here; take it out of \`addresses\``,
      );
    if (link.hasOtherMac && iface && ours.words("MACAddress", "Match").length > 0)
      return refuse(
        `${link.mac} is not its own hardware address, so \`mac\` would not find it after a boot; go by its name`,
      );
    return undefined;
  }

  /** A card's addresses may move up, to a bridge, bond or VLAN that is to lie on it. */
  private withUpperLinks(file: NetworkFile): NetworkFile[] {
    const upper = [...this.declared.made.keys()].flatMap(
      (name) => (isTiedTo(file, name) && this.fileOf({ name })) || [],
    );
    return [file, ...upper.flatMap((each) => this.withUpperLinks(each))];
  }

  private settingsFor(file: NetworkFile | undefined): Coming | undefined {
    if (!file) return undefined;
    const files = file.isHostcs ? this.withUpperLinks(file) : [file];
    return {
      addresses: files.flatMap(({ addresses }) => addresses),
      routes: files.flatMap(({ routes }) => routes),
      dhcp: files.some(({ dhcp }) => dhcp),
      mtu: file.mtu,
    };
  }

  private virtualLosses(link: Link, iface: Iface | undefined): string[] {
    const netdev = this.declared.made.get(link.name);
    if (!netdev?.isHostcs) return [];
    const passed = this.declared.files.flatMap((file) =>
      isTiedTo(file, link.name) ? file.words("VLAN", "BridgeVLAN") : [],
    );
    const isPassed = (vlans: string): boolean => passed.includes(vlans) || passed.includes("2-4094") || vlans === "1";
    return [
      ...(losesMac(link, netdev, this.live.links)
        ? [`the hardware address ${link.mac}, by which it has its lease`]
        : []),
      ...(iface?.vlans ?? []).filter((vlans) => !isPassed(vlans)).map((vlans) => `the VLANs ${vlans}`),
    ];
  }

  private kernelLosses(link: Link, coming: Coming | undefined): string[] {
    const addresses = [...link.addresses, ...(coming?.dhcp ? [] : link.leased)];
    const isLeased = (route: Route): boolean =>
      coming?.dhcp === true && link.leased.length > 0 && route.to === "0.0.0.0/0" && route.extras.length === 0;
    const routes = this.live.routes.filter((route) => route.links.includes(link.name) && !isLeased(route));
    return [
      ...addresses.filter((address) => !coming?.addresses.includes(address)).map((address) => `the address ${address}`),
      ...link.floating.map((address) => `the floating address ${address}, until its daemon puts it back`),
      ...routes.filter((route) => !this.keepsRoute(route, coming)).map((route) => `the route ${showRoute(route)}`),
      ...(link.leased.length > 0 && coming && !coming.dhcp && !coming.routes.some(({ to }) => isDefault(to))
        ? ["the routes of its DHCP lease"]
        : []),
    ];
  }

  /** A metric matters only among routes to one place. */
  private keepsRoute(route: Route, coming: Coming | undefined): boolean {
    const hasRivals = this.live.routes.some(
      (other) => other !== route && other.to === route.to && other.table === route.table && isPlain(other),
    );
    const isSame = ({ to, via, metric, table }: Hop): boolean =>
      to === route.to &&
      table === route.table &&
      via === route.via &&
      (!hasRivals || (metric ?? 0) === (route.metric ?? 0));
    return isPlain(route) && (coming?.routes.some(isSame) ?? false);
  }

  /** The file may hold more than the kernel does, as for a link that is down. */
  private ifaceLosses(iface: Iface | undefined, coming: Coming | undefined): string[] {
    if (!iface) return [];
    const link = this.live.links.find(({ name }) => name === iface.name);
    const known = [...(coming?.addresses ?? []), ...(link?.addresses ?? []), ...(link?.floating ?? [])].map(hostOf);
    const hops = [...this.declared.files.flatMap(({ routes }) => routes), ...this.live.routes];
    const servers = this.managers.includes("resolvconf") ? iface.nameServers : [];
    return [
      ...iface.addresses
        .filter((address) => !known.includes(hostOf(address)))
        .map((address) => `the address ${address}`),
      ...iface.routes
        .filter(({ to, via }) => !hops.some((hop) => hop.to === to && hop.via === via))
        .map((route) => `the route ${showRoute(route)}`),
      ...(iface.dhcp && !coming?.dhcp && link?.leased.length === 0 ? ["DHCP"] : []),
      ...(iface.mtu && iface.mtu !== (coming?.mtu ?? 1500) ? [`the MTU of ${iface.mtu}`] : []),
      ...this.lostServers(servers),
      ...iface.others.map(quoteLine),
    ];
  }

  private fileLosses(shadowed: NetworkFile | undefined, ours: NetworkFile | undefined): string[] {
    if (!shadowed) return [];
    const coming = this.declared.files.flatMap(({ mtu }) => mtu ?? []);
    const others = shadowed.settings.filter(
      ([title, key, value]) =>
        !comparedSections.test(title) &&
        !comparedKeys.test(key) &&
        key !== "DNS" &&
        !ours?.settings.some((each) => each.join() === [title, key, value].join()) &&
        `${key}=${value}` !== "IPv6AcceptRA=yes",
    );
    return [
      ...(shadowed.mtu && ![1500, ...coming].includes(shadowed.mtu) ? [`the MTU of ${shadowed.mtu}`] : []),
      ...this.lostServers(shadowed.words("DNS", "Network")),
      ...others.map(([, key, value]) => `${quoteLine(`${key}=${value}`)} of ${shadowed.path}`),
    ];
  }

  private lostServers(servers: readonly string[]): string[] {
    const declared = this.declared.resolver.split(/[\s=]+/);
    return servers.filter((server) => !declared.includes(server)).map((server) => `the name server ${server}`);
  }

  private lose(name: string, level: Verdict["level"], losses: readonly string[]): void {
    if (losses.length > 0) this.say(name, level, `it would lose ${losses.join(", ")}`);
  }

  private say(name: string, level: Verdict["level"], reason: string): void {
    this.verdicts.push({ name, level, reason });
  }
}

export function networkLosses(found: Findings, declared: Declared): Verdict[] {
  const comparison = new Comparison(found, declared);
  comparison.compare();
  return comparison.verdicts;
}
