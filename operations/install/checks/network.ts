// Whether the installer and the new system will be reached as the old one is.
import { isIPv4 } from "node:net";
import type { Boot, System } from "../../../generators/system/index.ts";
import type { Base } from "../../base/base.ts";
import { bootOf } from "../boot.ts";
import { type Declared, declaredStackOf, isCard, isSameWay, macOf, stackOf } from "../links.ts";
import type { Link, Survey } from "../survey.ts";
import type { Problem } from "./problem.ts";

/** The declared links that reach the switch as this one does. A bridge may come or go, and a name may change. */
function declaredAs(boot: Boot, link: Link, { links }: Survey): Declared[] {
  return boot.links.filter((each) => isSameWay(declaredStackOf(each, boot), stackOf(link, links)));
}

/** The link that this connection runs over, and its address there, if that is wired. */
function uplinkOf({ links, connection }: Survey): { link: Link; own: Link["addr_info"][number] } | undefined {
  const link = links.find(({ ifname }) => ifname === connection.link);
  const own = link?.addr_info.find(({ local }) => local === connection.address);
  return link && own && stackOf(link, links).some(({ virtual }) => !virtual) ? { link, own } : undefined;
}

function isStatic(boot: Boot, link: Link, address: string, survey: Survey): boolean {
  return declaredAs(boot, link, survey).some(({ addresses }) =>
    addresses.some((each) => each.split("/")[0]?.toLowerCase() === address),
  );
}

/** Whether the new system asks for an address there, with the same hardware address. */
function asksAgain(boot: Boot, link: Link, survey: Survey): boolean {
  const declared = declaredAs(boot, link, survey);
  if (declared.length > 0)
    return declared.some((each) => each.dhcp && macOf(each, boot, survey.links) === link.address);
  const stack = stackOf(link, survey.links);
  const card = stack.find(({ virtual, address }) => !virtual && address === link.address);
  const isNamed = card && boot.links.some((each) => isCard(each, card));
  return (
    boot.dhcp &&
    card !== undefined &&
    !isNamed &&
    isSameWay([{ name: "", mac: card.address, dhcp: true, addresses: [] }], stack)
  );
}

/** Of automatic IPv6 addresses, the new system forms again only one that ends in the card's hardware address. */
function derivesFrom(mac: string, address: string): boolean {
  const [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0] = mac.split(":").map((byte) => Number.parseInt(byte, 16));
  const groups = [((a ^ 2) << 8) | b, (c << 8) | 0xff, 0xfe00 | d, (e << 8) | f];
  const last = address.split(":").slice(-4);
  return groups.every((group, i) => Number.parseInt(last[i] || "0", 16) === group);
}

function lineToKeep({ link, own }: NonNullable<ReturnType<typeof uplinkOf>>, nameservers: readonly string[]): string {
  if (link.virtual)
    return `the ${link.virtual.kind} ${link.ifname} and its address, as \`hostc init --from\` describes them`;
  const gateways = link.routes.filter(({ dst, gateway }) => dst === "default" && gateway).map(({ gateway }) => gateway);
  const servers = nameservers.filter((server) => !server.includes("%"));
  const dns = servers.length > 0 ? `, dns = ${JSON.stringify(servers)}` : "";
  return `network.interfaces.uplink { mac = "${link.address}", addresses = ["${own.local}/${own.prefixlen}"], gateways = ${JSON.stringify(gateways)}${dns} }`;
}

export function checkNetwork(survey: Survey, system: System): Problem[] {
  const boot = bootOf(system);
  const uplink = uplinkOf(survey);
  if (!uplink) {
    const message = `this connection runs over ${survey.connection.link || "no link"}, which kexec would cut. A tunnel or a wireless link does not survive it; connect to an address on a wired network`;
    return [{ check: "network", message }];
  }
  const { link, own } = uplink;
  if (isStatic(boot, link, own.local, survey)) return [];
  // The installer holds even a leased address as a static one.
  const automatic = (own.dynamic || survey.installer) && asksAgain(boot, link, survey);
  if (automatic && (isIPv4(own.local) || derivesFrom(link.address, own.local))) return [];
  const how = !own.dynamic ? "statically" : isIPv4(own.local) ? "from DHCP" : "by an id of its own";
  const message = `it has ${own.local} ${how}, and the new system would not. To keep it, add\n${lineToKeep(uplink, survey.nameservers)}`;
  return [{ check: "address", message }];
}

/** Whether the new system is found again only if a DHCP server gives it the address of this connection. */
export function reliesOnDhcp(survey: Survey, system: System): boolean {
  const boot = bootOf(system);
  const { link, own } = uplinkOf(survey) ?? {};
  if (!link || !own || !isIPv4(own.local) || isStatic(boot, link, own.local, survey)) return false;
  return asksAgain(boot, link, survey);
}

/** `leased` is what DHCP gave to a client that asked as the new system will. */
export function checkLease(survey: Survey, leased: string | undefined): Problem[] {
  const uplink = uplinkOf(survey);
  if (!uplink || leased === uplink.own.local) return [];
  const { link, own } = uplink;
  const found = leased ? `DHCP would give the new system ${leased}` : "no DHCP server would answer the new system";
  const message = `it has ${own.local}, but ${found}. Reserve ${own.local} for ${link.address} on the DHCP server, or add\n${lineToKeep(uplink, survey.nameservers)}`;
  return [{ check: "address", message }];
}

function driverProblem({ ifname, driver, firmware }: Link, base: Base): string | undefined {
  if (!base.drivers.has(driver.replaceAll("-", "_"))) return `the installer has no driver ${driver} for ${ifname}`;
  // A driver names the files of every chip that it knows, and nothing tells which of them this card loads.
  if (firmware.length === 0 || !base.firmware || firmware.some((file) => base.firmware?.has(file))) return undefined;
  const files = [...firmware.slice(0, 3), ...(firmware.length > 3 ? ["…"] : [])].join(", ");
  return `the driver ${driver} of ${ifname} has firmware here that the installer lacks (${files}); if the card works without it, add --ignore driver`;
}

export function checkDrivers({ links, connection }: Survey, base: Base): Problem[] {
  const link = links.find(({ ifname }) => ifname === connection.link);
  const cards = link ? stackOf(link, links).filter(({ virtual }) => !virtual) : [];
  return cards.flatMap((card) => driverProblem(card, base) ?? []).map((message) => ({ check: "driver", message }));
}

/** The installer names links as the new system will. */
export function checkLinkNames(survey: Survey, system: System): Problem[] {
  const boot = bootOf(system);
  const cards = survey.links.filter(({ virtual }) => !virtual);
  const names = cards.map(({ ifname, address }) => `${ifname} (${address})`).join(", ");
  return boot.links
    .filter((link) => !link.made && !cards.some((card) => isCard(link, card)))
    .map(({ name }) => ({ check: "address", message: `the new system has no link ${name}; it has ${names}` }));
}
