/** Follows the left-hand side of a definition through the declared types. */

import { nearest } from "../../lang/suggest.ts";
import type { Entry, Key, Range, Statement, StringLiteral } from "../../lang/syntax.ts";
import { appendKey } from "../option-path.ts";
import { listNames, place } from "../problem.ts";
import { describeType } from "../types/describe.ts";
import * as t from "../types/type.ts";
import type { Environment } from "./environment.ts";
import { expect } from "./expect.ts";
import { adviseOnNixosOption } from "./nixos-options.ts";

/** Something that wants a value. */
export interface Target {
  type: t.Type;
  /** Its path, if it is an option or inside one. */
  name?: string;
  /** Otherwise, how messages refer to it. */
  subject?: string;
  /** Whether a computed key is allowed beneath it. */
  inMap?: boolean;
  /** The tag that chose `type` from a union. */
  tag?: string;
}

export function subjectOf(target: Target): string {
  return target.subject ?? `\`${target.name}\``;
}

/**
 * The target of a block's or a literal's contents. If they set a union's tag to a literal, that is the tag's member.
 * With `opened`, a target that cannot have contents is reported.
 */
export function openTable(
  target: Target,
  contents: readonly (Statement | Entry)[],
  opened?: { environment: Environment; range: Range },
): Target {
  const { type } = target;
  if (t.isTableType(type) || type.kind === "unknown") return target;
  const tables = t.membersOf(type).filter(t.isTableType);
  if (tables.length === 0) {
    const message = `${subjectOf(target)} expects \`${describeType(type)}\`, found \`{ … }\``;
    const help = type.kind === "list" ? "a list is written `[a, b]`, and a list of records `[{ … }]`" : undefined;
    opened?.environment.context.report("type", opened.range, message, help);
    return { ...target, type: t.UNKNOWN };
  }
  const tag = tables.length > 1 ? contents.map(literalTag).find((found) => found !== undefined) : undefined;
  const member = tag === undefined ? undefined : tables.find((table) => t.tagsOf(table).includes(tag));
  return member && tag !== undefined ? { ...target, type: member, tag } : target;
}

function literalTag(item: Statement | Entry): string | undefined {
  if ("kind" in item && (item.kind !== "definition" || item.path.length > 1 || item.modifiers?.priority))
    return undefined;
  const key = "kind" in item ? item.path[0] : item.key;
  const { value } = item;
  return key?.kind === "string" && key.value === "type" && !Array.isArray(value) && value.kind === "string"
    ? value.value
    : undefined;
}

/** The target at the end of a definition's path. */
export function descendPath(outer: Target, path: readonly Key[], environment: Environment): Target {
  let target = outer;
  for (let index = 0; index < path.length; index++) {
    const owner = target;
    target = descend(owner, path[index] as Key, environment, path[0]);
    if (owner.type.kind !== "map" || index + 1 === path.length) continue;
    if (target.type.kind === "unknown" || t.membersOf(target.type).some(t.isTableType)) continue;
    const dotted = path.slice(index).map((key) => (key.kind === "string" ? key.value : "…"));
    const help = `a key with dots in it needs quotes: \`${appendKey(owner.name ?? "", dotted.join("."))}\``;
    const range = { start: path[0]?.start ?? 0, end: path.at(-1)?.end ?? 0 };
    return { ...target, type: environment.context.report("type", range, nothingInside(target), help) };
  }
  return target;
}

function nothingInside(target: Target): string {
  return `${subjectOf(target)} is \`${describeType(target.type)}\`, which has nothing inside it to define`;
}

/** The target one key further down. An error is shown from `first`, the start of the path as written. */
export function descend(target: Target, key: Key, environment: Environment, first: Range = key): Target {
  const { type } = target;
  if (type.kind !== "map" && key.kind === "string") warnIfComputed(target, key, environment, first);
  // The common case: a bare name that a map or record has.
  if (key.kind === "string" && key.end - key.start === key.value.length && t.isTableType(type)) {
    const inner = type.kind === "map" ? type.item : type.fields.get(key.value)?.type;
    const name = target.name ? `${target.name}.${key.value}` : key.value;
    if (inner) return { type: inner, name, inMap: target.inMap !== false || type.kind === "map" };
  }
  return descendInGeneral(target, key, environment, first);
}

/** The built-in modules count as one, since they fill each other's options in. */
function warnIfComputed({ type, name = "" }: Target, key: StringLiteral, { context }: Environment, first: Range): void {
  const { module } = context;
  if (module.builtin) return;
  const owner =
    type.kind === "union" ? type.members.find((each) => each.kind === "record" && each.fields.has(key.value)) : type;
  const declaration = owner?.kind === "record" ? owner.fields.get(key.value)?.declaration : undefined;
  if (!declaration?.computed || declaration.module === module) return;
  context.warn({
    code: "invalid",
    message: `\`${appendKey(name, key.value)}\` is computed from other options, and is not meant to be set`,
    places: [
      place(module, { start: first.start, end: key.end }),
      place(declaration.module, declaration, "declared here"),
    ],
    help: "remove this definition, and set the options that it is computed from",
  });
}

function descendInGeneral(target: Target, key: Key, environment: Environment, first: Range): Target {
  const { context } = environment;
  if (key.kind === "interpolation") expect(key, { type: t.STRING, subject: "a key" }, environment);
  const outer = target.name ?? "";
  const name = key.kind === "string" ? appendKey(outer, key.value) : `${outer}${outer && "."}"\${…}"`;
  if (target.type.kind === "unknown") return { type: t.UNKNOWN, name };

  const range = { start: first.start, end: key.end };
  const tables = t.membersOf(target.type).filter(t.isTableType);
  const inMap = target.inMap !== false || tables.some((table) => table.kind === "map");
  if (tables.length === 0) return { type: context.report("type", range, nothingInside(target)), name };
  if (key.kind === "interpolation" && !inMap) {
    const message = `a key with \`\${…}\` is allowed only beneath a declared map, and ${outer ? `\`${outer}\`` : "the top level"} is not one`;
    return {
      type: context.report("type", key, message, "write each option's name out, under a `when` if need be"),
      name,
    };
  }
  const found = tables.flatMap((table) => {
    if (table.kind === "map") return [table.item];
    if (key.kind === "interpolation") return Array.from(table.fields.values(), (field) => field.type);
    return table.fields.get(key.value)?.type ?? [];
  });
  if (found.length > 0 || key.kind === "interpolation") return { type: t.union(found), name, inMap };
  return { type: reportUnknownOption(environment, range, { ...target, name: outer }, key.value), name };
}

/** Reports that a group or record has no such field, with the likeliest repair. */
export function reportUnknownOption(
  { context }: Environment,
  at: Range,
  owner: Target & { name: string },
  key: string,
): t.Type {
  const { message, help, hasNearMiss } = explainUnknownOption(owner, key);
  if (t.isGroup(owner.type) && context.mayBeHidden(key, hasNearMiss)) return t.UNKNOWN;
  return context.report("unknown-option", at, message, help);
}

export function explainUnknownOption(
  { type, name, tag }: Target & { name: string },
  key: string,
): { message: string; help: string | undefined; hasNearMiss: boolean } {
  const fields = new Set(
    t.membersOf(type).flatMap((member) => (member.kind === "record" ? [...member.fields.keys()] : [])),
  );
  const near =
    nearest(key, fields) ??
    [...fields].find((field) => key.length > 3 && (field.startsWith(key) || key === `${field}d`));
  const guess = near === undefined ? findDeeper(type, name, key) : appendKey(name, near);
  const variant = tag === undefined ? "" : ` when \`type\` is "${tag}"`;
  const message = `no option \`${appendKey(name, key)}\`${variant}${guess ? `; did you mean \`${guess}\`?` : ""}`;
  const hasNearMiss = guess !== undefined;
  const hint = adviseOnNixosOption(appendKey(name, key));
  if (hasNearMiss || hint) return { message, help: hint, hasNearMiss };
  if (name) return { message, help: `\`${name}\` has ${listNames(fields)}`, hasNearMiss };
  const help =
    key === "config"
      ? "`config.` is for reading; a definition starts with the option's name"
      : "declare it with `option`, or import the file that does";
  return { message, help, hasNearMiss };
}

/** The one option of this name a level further down, for a path that left a step out. */
function findDeeper(type: t.Type, name: string, key: string): string | undefined {
  if (type.kind !== "record") return undefined;
  const owners = [...type.fields].filter(([, { type: inner }]) => inner.kind === "record" && inner.fields.has(key));
  return owners.length === 1 && owners[0] ? appendKey(appendKey(name, owners[0][0]), key) : undefined;
}
