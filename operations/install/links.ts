// What a bridge, bond or VLAN lies on, on the machine and in its config, and how the installer makes the machine's again.
import type { Boot } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import type { Link } from "./survey.ts";

export type Declared = Boot["links"][number];

/** A link and all that lies beneath it, lower ones first. */
export function stackOf(link: Link, links: readonly Link[]): Link[] {
  return [...links.filter(({ ifname }) => link.over?.includes(ifname)).flatMap((each) => stackOf(each, links)), link];
}

export function declaredStackOf(link: Declared, boot: Boot): Declared[] {
  const lower = boot.links.filter(({ name }) => link.made?.over.includes(name));
  return [...lower.flatMap((each) => declaredStackOf(each, boot)), link];
}

export function isCard(declared: Declared, card: Link): boolean {
  if (declared.made || card.virtual) return false;
  return declared.mac === null ? declared.name === card.ifname : declared.mac.toLowerCase() === card.address;
}

/** Whether the switch would see the same from both: the same tags, from one of the same cards, and LACP from both or neither. */
export function isSameWay(declared: readonly Declared[], found: readonly Link[]): boolean {
  const theirs = found.flatMap(({ virtual }) =>
    virtual?.kind === "vlan" ? virtual.id : virtual?.kind === "bond" && virtual.mode === "802.3ad" ? virtual.mode : [],
  );
  const ours = declared.flatMap(({ made }) => made?.id ?? (made?.mode === "802.3ad" ? made.mode : []));
  return ours.join() === theirs.join() && declared.some((each) => found.some((card) => isCard(each, card)));
}

/** The hardware address that a declared link will have, where that is certain. */
export function macOf(link: Declared, boot: Boot, cards: readonly Link[]): string | undefined {
  if (!link.made) return cards.find((card) => isCard(link, card))?.address;
  const [lower, other] = boot.links.filter(({ name }) => link.made?.over.includes(name));
  return link.made.mac ?? (lower && !other ? macOf(lower, boot, cards) : undefined);
}

export const kernelModules = {
  bridge: ["llc", "stp", "bridge"],
  vlan: ["llc", "stp", "garp", "mrp", "8021q"],
  bond: ["tls", "bonding"],
};

function addressesOf({ addr_info }: Link): Link["addr_info"] {
  return addr_info.filter(({ scope }) => scope === "global" || scope === "site");
}

/** The links that have an address, and what they lie on. A bridge that leads to no card is of no use to the installer. */
function inUse(links: readonly Link[]): Link[] {
  const stacks = links.filter((link) => addressesOf(link).length > 0).map((link) => stackOf(link, links));
  return [...new Set(stacks.filter((stack) => stack.some(({ virtual }) => !virtual)).flat())];
}

/** In the order of loading. Debian's initramfs lacks them. */
export function driversFor(links: readonly Link[]): string[] {
  return [...new Set(inUse(links).flatMap(({ virtual }) => (virtual ? kernelModules[virtual.kind] : [])))];
}

/** Calls of the functions in modules/boot/initramfs/access.sh and virtual-links.sh. */
export function networkScriptOf(all: readonly Link[]): Script {
  const links = inUse(all);
  const deviceOf = (name: string): Script => new Script(`"$link_${links.findIndex(({ ifname }) => ifname === name)}"`);
  const make = ({ ifname, address, virtual, over = [] }: Link): Script => {
    const lower = over.map((name) => sh` ${deviceOf(name)}`);
    if (!virtual) return sh`link ${ifname} ${address}`;
    if (virtual.kind === "vlan") return sh`vlan ${ifname} ${virtual.id}${lower}`;
    const mode = virtual.kind === "bond" ? virtual.mode : virtual.stp ? "stp" : "";
    return sh`${virtual.kind} ${ifname} ${address} ${mode}${lower}`;
  };
  const configure = (link: Link): Script[] => [
    sh`mtu ${link.mtu}`,
    ...addressesOf(link).map(({ local, prefixlen }) => sh`address ${`${local}/${prefixlen}`}`),
    ...link.routes
      .toSorted((a, b) => a.gateway.length - b.gateway.length)
      .map(({ dst, gateway }) => sh`route ${dst} ${gateway}`),
  ];
  if (links.every(({ virtual }) => !virtual)) return lines(links.flatMap((link) => [make(link), ...configure(link)]));
  // Each card is found before a bond or bridge can share its hardware address.
  const cardsFirst = links.toSorted((a, b) => Number(Boolean(a.virtual)) - Number(Boolean(b.virtual)));
  return lines([
    new Script(asset("modules/boot/initramfs/virtual-links.sh")),
    ...cardsFirst.map((link) => sh`${make(link)}\nlink_${links.indexOf(link)}=$device`),
    ...links.flatMap((link) => [sh`device=${deviceOf(link.ifname)}`, ...configure(link)]),
  ]);
}
