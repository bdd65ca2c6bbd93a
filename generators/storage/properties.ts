// Properties as the user wrote them, checked and turned into the text that ZFS takes.
import { nearest } from "../../lang/suggest.ts";
import type { ZfsProperties } from "../config/index.ts";
import type { Context } from "../context.ts";
import { datasetProperties, type PropertyRule, parseZfsSize, poolProperties } from "./zfs-properties.ts";

/** ZfsProperties that an option of their own sets. */
const ownOptions = new Map([
  ["mountpoint", "mountpoint"],
  ["volsize", "volume.size"],
  ["encryption", "encryption"],
  ["keyformat", "encryption"],
  ["keylocation", "encryption"],
]);

const feature: PropertyRule = { expected: "enabled or disabled", accepts: (value) => /^(en|dis)abled$/.test(value) };

export function lowerProperties(
  context: Context,
  at: string[],
  written: ZfsProperties,
  kind: "pool" | "filesystem" | "volume",
): Record<string, string> {
  const lowered: Record<string, string> = {};
  for (const [name, value] of Object.entries(written)) {
    const path = [...at, name];
    const text =
      kind !== "pool" && name.includes(":")
        ? userProperty(context, path, name, value)
        : nativeProperty(context, path, name, value, kind);
    if (text !== null) lowered[name] = text;
  }
  return lowered;
}

function userProperty(context: Context, at: string[], name: string, value: ZfsProperties[string]): string {
  if (!/^[a-z0-9_.:][a-z0-9_.:-]{0,254}$/.test(name)) {
    context.invalid(
      at,
      `the user property ${JSON.stringify(name)} may hold only lower-case letters, digits and _ . : -`,
    );
  }
  const text = String(value);
  if (/[\n\t]/.test(text) || text.length >= 8192) context.invalid(at, `${name} must be one line of under 8192 bytes`);
  return text;
}

function nativeProperty(
  context: Context,
  at: string[],
  name: string,
  value: ZfsProperties[string],
  kind: "pool" | "filesystem" | "volume",
): string | null {
  const rules = kind === "pool" ? poolProperties : datasetProperties;
  const rule = kind === "pool" && /^feature@[a-z0-9_]+$/.test(name) ? feature : rules.get(name);
  if (!rule) {
    context.invalid(at, `no ${kind === "pool" ? "pool" : "dataset"} property \`${name}\``, hint(name, rules, kind));
    return null;
  }
  const text = typeof value === "boolean" ? (value ? "on" : "off") : String(value);
  if (!rule.accepts(text))
    context.invalid(at, `${name} cannot be ${JSON.stringify(text)}: it must be ${rule.expected}`);
  if (rule.only && rule.only !== kind) context.invalid(at, `only a ${rule.only} has the property ${name}`);
  // A machine that merely runs Debian 12 may have a later ZFS, from backports or from Proxmox.
  if (rule.since && context.isSet("host", "release") && context.read("host", "release") === "bookworm") {
    context.invalid(at, `${name} needs ZFS ${rule.since}, and Debian 12 has 2.1`);
  }
  return rule.bytes ? String(parseZfsSize(text) ?? text) : text;
}

function hint(name: string, rules: ReadonlyMap<string, PropertyRule>, kind: string): string | undefined {
  if (kind === "pool" && datasetProperties.has(name)) return "set it on the pool's own dataset, in `datasets`";
  if (kind !== "pool" && ownOptions.has(name)) return `set the dataset's \`${ownOptions.get(name)}\` instead`;
  const close = nearest(name, [...rules.keys()]);
  return close ? `did you mean \`${close}\`?` : undefined;
}
