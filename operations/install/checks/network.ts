// Whether the installer and the new system will be reached as the old one is.
import { isIPv4 } from "node:net";
import type { Boot, System } from "../../../generators/system/index.ts";
import type { Base } from "../../base/base.ts";
import { bootOf } from "../boot.ts";
import type { Link, Survey } from "../survey.ts";
import type { Problem } from "./problem.ts";

function declaredAs({ links }: Boot, link: Link): Boot["links"][number] | undefined {
  return links.find(({ name, mac }) => (mac === null ? name === link.ifname : mac.toLowerCase() === link.address));
}

/** The wired link that this connection runs over, and its address there. */
function uplinkOf({ links, connection }: Survey): { link: Link; own: Link["addr_info"][number] } | undefined {
  const link = links.find(({ ifname }) => ifname === connection.link);
  const own = link?.addr_info.find(({ local }) => local === connection.address);
  return link && own && { link, own };
}

function isStatic(boot: Boot, link: Link, address: string): boolean {
  return declaredAs(boot, link)?.addresses.some((each) => each.split("/")[0]?.toLowerCase() === address) ?? false;
}

/** Of automatic IPv6 addresses, the new system forms again only one that ends in the card's hardware address. */
function derivesFrom(mac: string, address: string): boolean {
  const [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0] = mac.split(":").map((byte) => Number.parseInt(byte, 16));
  const groups = [((a ^ 2) << 8) | b, (c << 8) | 0xff, 0xfe00 | d, (e << 8) | f];
  const last = address.split(":").slice(-4);
  return groups.every((group, i) => Number.parseInt(last[i] || "0", 16) === group);
}

function lineToKeep({ link, own }: NonNullable<ReturnType<typeof uplinkOf>>, nameservers: readonly string[]): string {
  const gateways = link.routes.filter(({ dst, gateway }) => dst === "default" && gateway).map(({ gateway }) => gateway);
  const servers = nameservers.filter((server) => !server.includes("%"));
  const dns = servers.length > 0 ? `, dns = ${JSON.stringify(servers)}` : "";
  return `network.interfaces.uplink { mac = "${link.address}", addresses = ["${own.local}/${own.prefixlen}"], gateways = ${JSON.stringify(gateways)}${dns} }`;
}

export function checkNetwork(survey: Survey, system: System): Problem[] {
  const boot = bootOf(system);
  const uplink = uplinkOf(survey);
  if (!uplink) {
    const message = `this connection runs over ${survey.connection.link || "no link"}, which kexec would cut. A tunnel, bridge, bond, VLAN or wireless link does not survive it; connect to an address of a wired card`;
    return [{ check: "network", message }];
  }
  const { link, own } = uplink;
  if (isStatic(boot, link, own.local)) return [];
  // The installer holds even a leased address as a static one.
  const automatic = (own.dynamic || survey.installer) && (declaredAs(boot, link)?.dhcp ?? boot.dhcp);
  if (automatic && (isIPv4(own.local) || derivesFrom(link.address, own.local))) return [];
  const how = !own.dynamic ? "statically" : isIPv4(own.local) ? "from DHCP" : "by an id of its own";
  const message = `it has ${own.local} ${how}, and the new system would not. To keep it, add\n${lineToKeep(uplink, survey.nameservers)}`;
  return [{ check: "address", message }];
}

/** Whether the new system is found again only if a DHCP server gives it the address of this connection. */
export function reliesOnDhcp(survey: Survey, system: System): boolean {
  const boot = bootOf(system);
  const { link, own } = uplinkOf(survey) ?? {};
  if (!link || !own || !isIPv4(own.local) || isStatic(boot, link, own.local)) return false;
  return declaredAs(boot, link)?.dhcp ?? boot.dhcp;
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
  const message = link && driverProblem(link, base);
  return message ? [{ check: "driver", message }] : [];
}

/** The installer names links as the new system will. */
export function checkLinkNames(survey: Survey, system: System): Problem[] {
  const boot = bootOf(system);
  const present = survey.links.map((link) => declaredAs(boot, link));
  const names = survey.links.map(({ ifname, address }) => `${ifname} (${address})`).join(", ");
  return boot.links
    .filter((link) => !present.includes(link))
    .map(({ name }) => ({ check: "address", message: `the new system has no link ${name}; it has ${names}` }));
}
