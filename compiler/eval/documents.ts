/** The functions that read files or write whole documents: `read`, `template`, `toJson` and `toYaml`. */

import { resolve } from "node:path";
import { isStackOverflow, MAX_STRING_BYTES } from "../../lang/limits.ts";
import { stringifyJson, toJson } from "../json.ts";
import { readText } from "../load/files.ts";
import { SECRET_HELP } from "../types/refinement.ts";
import { isList, isMap, Secret, type Value } from "../value.ts";
import { COST } from "./budget.ts";
import * as libraries from "./libraries.cjs";
import { realize } from "./realize.ts";
import type { Site } from "./site.ts";
import type { Lazy } from "./table.ts";

export function readFile(name: string, site: Site): string {
  const { host, module } = site.scope.top;
  const path = resolve(module.directory, name);
  let text = host.shared.files.get(path);
  if (text === undefined) {
    const found = readText(path, name);
    if (!("text" in found)) return site.fail(found.code, found.message);
    if (found.fault) site.fail("syntax", `cannot read \`${name}\` as text: ${found.fault.message}`, found.fault.help);
    text = found.text;
    host.shared.files.set(path, text);
  }
  return text;
}

/** Finishes a value that is about to become one string, refusing it as soon as it is sure to be too long. */
function realizeForText(value: Lazy, site: Site, costPerNode: number): Value {
  const finished = realize(value, site);
  let length = 0;
  const measure = (part: Value): void => {
    site.spend(costPerNode);
    length += typeof part === "string" ? part.length : 1;
    if (length > MAX_STRING_BYTES) site.allowLength(length);
    if (isList(part)) part.forEach(measure);
    else if (isMap(part)) [...part].flat().forEach(measure);
  };
  measure(finished);
  return finished;
}

function allowed(text: string, site: Site): string {
  site.allowLength(text.length);
  return site.allowBytes(text);
}

export function writeJson(value: Lazy, site: Site): string {
  return allowed(stringifyJson(realizeForText(value, site, 2)), site);
}

export function writeYaml(value: Lazy, site: Site): string {
  const plain = (part: Value): unknown => {
    if (isList(part)) return part.map(plain);
    return isMap(part) ? new Map(Array.from(part, ([key, item]) => [key, plain(item)])) : toJson(part);
  };
  // Many readers still follow YAML 1.1, where a bare `no` or `on` is a bool.
  const options = { lineWidth: 0, aliasDuplicateObjects: false, compat: "yaml-1.1" };
  return allowed(libraries.yaml().stringify(plain(realizeForText(value, site, 80)), options), site);
}

type Template = ReturnType<typeof import("handlebars").compile>;

const templates = new Map<string, Template>();

export function renderTemplate(name: string, values: Lazy, site: Site): string {
  const handlebars = libraries.handlebars();
  const source = readFile(name, site);
  const plain = (part: Value): unknown => {
    if (isList(part)) return part.map(plain);
    if (isMap(part))
      return Object.setPrototypeOf(Object.fromEntries(Array.from(part, ([key, item]) => [key, plain(item)])), RECORD);
    if (!(part instanceof Secret)) return toJson(part);
    return {
      [Symbol.toPrimitive]: () => site.fail("type", `the template \`${name}\` cannot write a secret`, SECRET_HELP),
    };
  };
  const context = plain(realizeForText(values, site, 2));
  const { each } = handlebars.helpers;
  const helpers = {
    log: (): string => "",
    each(this: unknown, ...args: unknown[]): unknown {
      const [items] = args;
      site.spend(COST.call * (1 + (typeof items === "object" && items ? Object.keys(items).length : 0)));
      return each && Reflect.apply(each, this, args);
    },
  };
  try {
    const template = templates.get(source) ?? handlebars.compile(source, { strict: true, noEscape: true });
    templates.set(source, template);
    return allowed(
      template(context, { helpers, allowProtoPropertiesByDefault: false, allowProtoMethodsByDefault: false }),
      site,
    );
  } catch (error) {
    if (!(error instanceof Error) || isStackOverflow(error)) throw error;
    if (error instanceof RangeError) site.allowLength(Number.POSITIVE_INFINITY);
    const missing = /^"(.*)" not defined in .* - (\d+):/s.exec(error.message);
    if (missing)
      return site.fail(
        "invalid",
        `the template \`${name}\` uses \`${missing[1]}\` on line ${missing[2]}, which it is not given`,
      );
    const lines = error.message.split("\n");
    return site.fail("invalid", `in the template \`${name}\`: ${lines[0]}`, lines.slice(1).join("\n") || undefined);
  }
}

/** The prototype of a template's records. It has no names, so that `{{constructor}}` is as missing as any other. */
const RECORD: object = Object.create(null, { [Symbol.toPrimitive]: { value: (): string => "[map]" } });
