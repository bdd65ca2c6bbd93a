/** `template`: Handlebars, strict and without HTML escaping. */

import { runInThisContext } from "node:vm";
import { isStackOverflow } from "../../../lang/limits.ts";
import { stringifyJson, toJson } from "../../json.ts";
import { isList, isMap, Secret, type Value } from "../../value.ts";
import { COST } from "../budget.ts";
import * as libraries from "../libraries.cjs";
import { realize } from "../realize.ts";
import { DocumentWithSecrets } from "../secret-text.ts";
import type { Site } from "../site.ts";
import type { Lazy } from "../table.ts";
import { concatenate } from "../text.ts";
import { quoteText, xmlText } from "../text-functions.ts";
import { measureContents, Placeholders, replaceSecrets, withinLimit } from "./contents.ts";
import { JSON_FORMAT, writeContents } from "./formats.ts";
import { readFile } from "./read.ts";

type Template = ReturnType<typeof import("handlebars").compile>;

const OPTIONS = { strict: true, noEscape: true } as const;

/** Code for Handlebars' runtime, which loads in a fraction of the time that its compiler takes. */
export function precompile(source: string): string {
  return String(libraries.handlebars().precompile(source, OPTIONS));
}

const compiled = new Map<string, Template>();
const precompiled = new Map<string, Template>();

function templateOf(source: string, { scope: { top } }: Site): Template {
  const code = top.module.builtin ? top.host.precompiled(source) : undefined;
  const cache = code === undefined ? compiled : precompiled;
  let template = cache.get(source);
  if (!template) {
    template =
      code === undefined
        ? libraries.handlebars().compile(source, OPTIONS)
        : libraries.handlebarsRuntime().template(runInThisContext(`(${code})`));
    cache.set(source, template);
  }
  return template;
}

/** The prototype of a template's records. It has no names, so that `{{constructor}}` is as missing as any other. */
const RECORD: object = Object.create(null, { [Symbol.toPrimitive]: { value: (): string => "[map]" } });

/** One rendering: the values as Handlebars sees them, and the way back from those for a helper's arguments. */
class Rendering {
  private readonly originals = new Map<unknown, Value>();

  constructor(
    private readonly name: string,
    private readonly placeholders: Placeholders | undefined,
    private readonly site: Site,
  ) {}

  render(template: Template, values: Value): string | Secret {
    const { site, placeholders } = this;
    const context = this.expose(values);
    const options = {
      helpers: this.helpers(),
      allowProtoPropertiesByDefault: false,
      allowProtoMethodsByDefault: false,
    };
    const text = withinLimit(template(context, options), site);
    return placeholders ? concatenate(placeholders.split(text), site) : text;
  }

  private expose(value: Value): unknown {
    let exposed: unknown;
    if (isList(value)) exposed = value.map((item) => this.expose(item));
    else if (isMap(value)) {
      const entries = Array.from(value, ([key, item]) => [key, this.expose(item)]);
      exposed = Object.setPrototypeOf(Object.fromEntries(entries), RECORD);
    } else if (value instanceof Secret)
      exposed = Object.create(null, { [Symbol.toPrimitive]: { value: () => this.placeholders?.for(value) } });
    else return toJson(value);
    this.originals.set(exposed, value);
    return exposed;
  }

  private helpers(): Record<string, (...args: unknown[]) => unknown> {
    const { site } = this;
    const { each, blockHelperMissing } = libraries.handlebarsRuntime().helpers;
    const text = (value: Value): string | Secret => concatenate([asScalar(value, site)], site);
    const functions: [name: string, arity: number, (...args: Value[]) => string | Secret][] = [
      ["quote", 1, (value) => quoteText(text(value), site)],
      ["xml", 1, (value) => xmlText(text(value), site)],
      ["toJson", 1, (value) => writeContents(JSON_FORMAT, measureContents(value, site, 2), site)],
      ["join", 2, (list, separator) => joinItems(list, separator, site)],
    ];
    const rendering = this;
    const helper = (name: string, arity: number, run: (...args: Value[]) => string | Secret) =>
      function (this: unknown, ...args: unknown[]): unknown {
        const own = args.length === 1 ? Object.getOwnPropertyDescriptor(this ?? {}, name) : undefined;
        if (!own) return rendering.expose(run(...rendering.argumentsOf(name, arity, args)));
        // Without arguments the name means a value, which Handlebars would let the helper hide.
        const isBlock = "fn" in (args[0] as object);
        return isBlock && blockHelperMissing
          ? Reflect.apply(blockHelperMissing, this, [own.value, args[0]])
          : own.value;
      };
    return {
      log: () => "",
      each(this: unknown, ...args) {
        const [items] = args;
        site.spend(COST.call * (1 + (typeof items === "object" && items ? Object.keys(items).length : 0)));
        return each && Reflect.apply(each, this, args);
      },
      ...Object.fromEntries(functions.map(([name, arity, run]) => [name, helper(name, arity, run)])),
    };
  }

  /** Handlebars is not strict about a helper's arguments. Its own last one describes the call. */
  private argumentsOf(helper: string, arity: number, all: unknown[]): Value[] {
    const [args, call] = [all.slice(0, -1), all.at(-1) as { loc: { start: { line: number } } }];
    const where = `\`${helper}\` on line ${call.loc.start.line} of the template \`${this.name}\``;
    if (args.length !== arity) this.site.fail("invalid", `${where} takes ${arity === 1 ? "1 value" : "2 values"}`);
    if (args.includes(undefined)) this.site.fail("invalid", `${where} names a value that it is not given`);
    return args.map((argument) => this.originals.get(argument) ?? (argument as Value));
  }
}

function asScalar(value: Value, site: Site): Lazy {
  return isList(value) || isMap(value) ? site.fail("type", "a template cannot make text of a list or a map") : value;
}

function joinItems(list: Value, separator: Value, site: Site): string | Secret {
  if (!isList(list) || typeof separator !== "string")
    return site.fail("type", 'in a template, `join` takes a list and a separator, as in `{{join names ", "}}`');
  return concatenate(
    list.map((item) => asScalar(item, site)),
    site,
    separator,
  );
}

function explain(error: unknown, name: string, site: Site): never {
  if (!(error instanceof Error) || isStackOverflow(error)) throw error;
  if (error instanceof RangeError) site.allowLength(Number.POSITIVE_INFINITY);
  const missing = /^"(.*)" not defined in .* - (\d+):/s.exec(error.message);
  if (missing)
    site.fail(
      "invalid",
      `the template \`${name}\` uses \`${missing[1]}\` on line ${missing[2]}, which it is not given`,
    );
  const lines = error.message.split("\n");
  return site.fail("invalid", `in the template \`${name}\`: ${lines[0]}`, lines.slice(1).join("\n") || undefined);
}

export function renderTemplate(name: string, values: Lazy, site: Site): string | Secret {
  const source = readFile(name, site);
  const { value, hasSecrets } = measureContents(realize(values, site), site, 2);
  const render = (contents: Value): string | Secret => {
    const placeholders = hasSecrets ? new Placeholders(source + stringifyJson(contents)) : undefined;
    try {
      return new Rendering(name, placeholders, site).render(templateOf(source, site), contents);
    } catch (error) {
      return explain(error, name, site);
    }
  };
  // What is written of documents alone can still be used as a string. With a secret of any other kind, it cannot.
  const withoutDocuments = (replace: (document: DocumentWithSecrets) => string): string | Secret =>
    render(replaceSecrets(value, (secret) => (secret instanceof DocumentWithSecrets ? replace(secret) : secret)));
  const result = render(value);
  if (typeof result === "string" || typeof withoutDocuments(() => "document") !== "string") return result;
  return DocumentWithSecrets.of(result, () => String(withoutDocuments((document) => document.asText())));
}
