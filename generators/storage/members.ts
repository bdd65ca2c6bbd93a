// Pools, arrays, volume groups and btrfs file systems are declared once, and named by the content of each member.
import { nearest } from "../../lang/suggest.ts";
import type { DiskContent, StorageLayer } from "../config/index.ts";
import type { Blame, Context } from "../context.ts";

const nouns = { pools: "pool", arrays: "array", volumeGroups: "volume group", btrfs: "btrfs" };
type Option = keyof typeof nouns;

function claimOf(content: DiskContent): [option: Option, field: string, name: string] | undefined {
  if (content.type === "zfs") return ["pools", "pool", content.pool];
  if (content.type === "lvm") return ["volumeGroups", "group", content.group];
  if (content.type === "mdraid") return ["arrays", "name", content.name];
  return content.type === "btrfs" ? ["btrfs", "name", content.name] : undefined;
}

export function reportUndeclared(context: Context, at: string[], option: Option, name: string): void {
  const close = nearest(name, context.keys(option));
  const help = close ? `did you mean \`${close}\`?` : `declare it with \`${option}.${name} {}\``;
  context.invalid(at, `the ${nouns[option]} ${JSON.stringify(name)} is not declared`, help);
}

/** The members of each one that `option` declares. */
export function membersOf(context: Context, layers: StorageLayer[], option: Option): Map<string, StorageLayer[]> {
  const members = new Map(context.keys(option).map((name): [string, StorageLayer[]] => [name, []]));
  for (const layer of layers) {
    const [claimed, field = "", name = ""] = claimOf(layer.content) ?? [];
    if (claimed !== option) continue;
    if (members.has(name)) members.get(name)?.push(layer);
    else reportUndeclared(context, [...layer.origin, field], option, name);
  }
  return members;
}

/** Marks what the system of `boot.enable` lies on. */
export function systemMark(context: Context, option: Option, name: string): { system?: true } {
  return context.read("storage", "system").includes(`${option}/${name}`) ? { system: true } : {};
}

export function requireMembers(
  context: Context,
  at: Blame,
  subject: string,
  layout: string,
  has: number,
  needs: number,
): void {
  if (has >= needs) return;
  const devices = `${has} ${has === 1 ? "device" : "devices"}`;
  context.invalid(
    at,
    has === 0 ? `no content names ${subject}` : `${subject} has ${devices}, and ${layout} needs at least ${needs}`,
  );
}

export function warnOfSharedDisk(context: Context, at: Blame, subject: string, members: StorageLayer[]): void {
  const onDisks = members.filter(({ origin }) => origin[0] === "disks");
  if (new Set(onDisks.map(({ disk }) => disk)).size < onDisks.length)
    context.warn(at, `${subject} has several members on one disk, which fail together`);
}
