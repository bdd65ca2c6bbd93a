/** What the language's functions do. Their types are in `check/signatures.ts`. */

import { posix, resolve } from "node:path";
import { MAX_INT, MAX_ITEMS } from "../../lang/limits.ts";
import type { Call, Expression } from "../../lang/syntax.ts";
import { escapeExecLine, programFault } from "../escape/unit-exec.ts";
import { escapeUnitPath } from "../escape/unit-name.ts";
import { escapeUnitValue, quoteUnitWord } from "../escape/unit-value.ts";
import type { Cell } from "../merge/cell.ts";
import { moduleThatSets } from "../merge/definitions.ts";
import { MergedTable } from "../merge/merged-table.ts";
import { secretReferenceFault } from "../secret-reference.ts";
import { matchesPattern, PatternTooSlow, patternFault, SLOW_PATTERN_HELP } from "../types/pattern.ts";
import { Duration, Percent, Secret, Size } from "../value.ts";
import { COST } from "./budget.ts";
import { INI_FORMAT, JSON_FORMAT, TOML_FORMAT, writeDocument, YAML_FORMAT } from "./documents/formats.ts";
import { parseYaml } from "./documents/parse.ts";
import { readFile } from "./documents/read.ts";
import { renderTemplate } from "./documents/template.ts";
import { evaluate, evaluateString } from "./evaluate.ts";
import * as libraries from "./libraries.cjs";
import { groupBy, Overlay } from "./maps.ts";
import { arithmetic, compare, indexIn } from "./operators.ts";
import { withoutRepeats } from "./realize.ts";
import type { Scope } from "./scope.ts";
import { asPlain } from "./secret-text.ts";
import { Site } from "./site.ts";
import { isLazyList, type Lazy, show, Table } from "./table.ts";
import { concatenate, countCharacters, sliceCharacters } from "./text.ts";
import { convertText, quoteText, replaceText, xmlText } from "./text-functions.ts";

/** One call. Reading an argument pays for one pass over it. */
class Invocation extends Site {
  constructor(
    readonly call: Call,
    scope: Scope,
  ) {
    super(call, scope);
  }

  value(index: number): Lazy {
    const node = this.call.args[index];
    return node ? evaluate(node, this.scope) : null;
  }

  text(index: number): string {
    const value = this.asString(this.value(index));
    this.spend(value.length * COST.character);
    return value;
  }

  int(index: number): number {
    const value = this.value(index);
    return typeof value === "number" ? value : this.mistyped("an int", value);
  }

  list(index: number): readonly Lazy[] {
    const value = this.value(index);
    if (!isLazyList(value)) return this.mistyped("a list", value);
    this.spend(value.length * COST.item);
    return value;
  }

  /** The items of a lone argument, or else the arguments. */
  values(): readonly Lazy[] {
    const { args } = this.call;
    return args.length === 1 ? this.list(0) : args.map((_, index) => this.value(index));
  }

  table(index: number): Table {
    const value = this.value(index);
    return value instanceof Table ? value : this.mistyped("a map", value);
  }

  keysOf(table: Table): readonly string[] {
    const keys = table.keys();
    this.spend(keys.length);
    return keys;
  }
}

type Implementation = (call: Invocation) => Lazy;

function converting(convert: (text: string) => string, slowness = 1): Implementation {
  return (call) => convertText(call.text(0), convert, slowness, call);
}

function extreme(sign: number): Implementation {
  return (call) => {
    const items = call.values();
    if (items.length === 0) call.fail("invalid", `an empty list has no ${sign < 0 ? "minimum" : "maximum"}`);
    return items.reduce((best, item) => (sign * compare(item, best, call) > 0 ? item : best));
  };
}

const ZEROS: Readonly<Record<string, Lazy>> = { size: new Size(0), duration: new Duration(0), percent: new Percent(0) };

function toInt(call: Invocation): number {
  const [text, base] = [call.text(0), call.call.args.length > 1 ? call.int(1) : 10];
  const digits = /^-?([0-9a-z]+)$/i.exec(text)?.[1] ?? "";
  if (base < 2 || base > 36) call.fail("invalid", `a base is from 2 to 36, found ${base}`);
  if (!digits || digits.length > 100 || [...digits].some((digit) => Number.parseInt(digit, 36) >= base)) {
    call.fail("invalid", `\`${show(text)}\` is not a whole number${base === 10 ? "" : ` in base ${base}`}`);
  }
  const exact = [...digits].reduce((sum, digit) => sum * BigInt(base) + BigInt(Number.parseInt(digit, 36)), 0n);
  if (exact > BigInt(MAX_INT)) call.fail("invalid", "overflow: whole numbers are exact only up to 2^53");
  return text.startsWith("-") ? 0 - Number(exact) : Number(exact);
}

function split(text: string, separator: string, call: Invocation): string[] {
  if (separator === "") call.allowItems(countCharacters(text));
  const parts = separator === "" ? [...text] : text.split(separator, MAX_ITEMS + 1);
  call.allowItems(parts.length);
  call.spend(parts.length);
  return parts;
}

/** Evaluates a path. A key that is missing on the way gives no value, and no error. */
function evaluateLeniently(node: Expression, scope: Scope): Lazy | undefined {
  if (node.kind !== "access" || node.target.kind === "name")
    return evaluate(node.kind === "access" ? { ...node, optional: "here" } : node, scope);
  const owner = evaluateLeniently(node.target, scope);
  if (isLazyList(owner)) return evaluate(node, scope);
  return owner instanceof Table ? owner.get(evaluateString(node.key, scope)) : undefined;
}

/** The option that a call's argument is the path of, if it is one. */
function cellNamedBy({ call: { args }, scope }: Invocation): Cell | undefined {
  const [path] = args;
  if (path?.kind !== "access") return undefined;
  const owner = evaluate(path.target, scope);
  return owner instanceof Table && owner.resolved instanceof MergedTable
    ? owner.resolved.child(evaluateString(path.key, scope))
    : undefined;
}

const FUNCTIONS: ReadonlyMap<string, Implementation> = new Map(
  Object.entries<Implementation>({
    len: (call) => {
      const value = asPlain(call.value(0));
      if (value instanceof Table) return call.keysOf(value).length;
      if (isLazyList(value)) return value.length;
      if (typeof value !== "string") return call.mistyped("a list, a map or a string", value);
      call.spend(value.length * COST.character);
      return countCharacters(value);
    },
    keys: (call) => call.keysOf(call.table(0)),
    values: (call) => {
      const table = call.table(0);
      return call.keysOf(table).map((key) => table.get(key) ?? null);
    },
    range: (call) => {
      const [from, to] = [call.int(0), call.int(1)];
      const length = Math.max(0, to - from);
      call.allowItems(length);
      const items = new Array<number>(length);
      for (let index = 0; index < length; index++) items[index] = from + index;
      return items;
    },
    sort: (call) => {
      const items = call.list(0);
      call.spend((items.length * Math.log2(items.length + 1)) / 2);
      return items.toSorted((a, b) => compare(a, b, call));
    },
    unique: (call) => withoutRepeats(call.list(0), call),
    flatten: (call) => {
      const lists = call.list(0).map((item) => (isLazyList(item) ? item : [item]));
      call.allowItems(lists.reduce((count, list) => count + list.length, 0));
      const items: Lazy[] = [];
      for (const list of lists) for (const item of list) items.push(item);
      return items;
    },
    merge: (call) => {
      const tables = call.values().map((item) => (item instanceof Table ? item : call.mistyped("a map", item)));
      return new Overlay(tables, true, call);
    },
    groupBy: (call) => groupBy(call.list(0), call.list(1), call),
    any: (call) => call.list(0).includes(true),
    all: (call) => !call.list(0).includes(false),
    min: extreme(-1),
    max: extreme(1),
    sum: (call) => {
      const kind = call.scope.top.numeric.get(call.node.start) ?? "int";
      return call
        .list(0)
        .reduce((total, item) => arithmetic("+", total, item, kind === "float", call), ZEROS[kind] ?? 0);
    },
    mod: (call) => {
      const [dividend, divisor] = [call.int(0), call.int(1)];
      if (divisor === 0) call.fail("invalid", "division by zero");
      const rest = dividend % divisor;
      return rest !== 0 && rest < 0 !== divisor < 0 ? rest + divisor : rest + 0;
    },
    indexOf: (call) => {
      const list = call.value(0);
      return isLazyList(list) ? indexIn(list, asPlain(call.value(1)), call) : call.mistyped("a list", list);
    },
    slice: (call) => {
      const [value, from, to] = [asPlain(call.value(0)), call.int(1), call.int(2)];
      if (typeof value !== "string" && !isLazyList(value)) return call.mistyped("a list or a string", value);
      const part = typeof value === "string" ? sliceCharacters(value, from, to) : value.slice(from, to);
      call.spend(typeof value === "string" ? value.length * COST.character : part.length * COST.item);
      return part;
    },
    join: (call) => concatenate(call.list(0), call, call.text(1)),
    split: (call) => split(call.text(0), call.text(1), call),
    replace: (call) => replaceText(call.value(0), call.text(1), call.value(2), call),
    startsWith: (call) => call.text(0).startsWith(call.text(1)),
    endsWith: (call) => call.text(0).endsWith(call.text(1)),
    contains: (call) => call.text(0).includes(call.text(1)),
    matches: (call) => {
      const [text, pattern] = [call.text(0), call.text(1)];
      const fault = patternFault(pattern);
      if (fault) call.fail("invalid", fault);
      try {
        return matchesPattern(pattern, text, call.scope.top.module.builtin, call);
      } catch (error) {
        if (error instanceof PatternTooSlow) call.fail("limit", error.message, SLOW_PATTERN_HELP);
        throw error;
      }
    },
    lower: converting((text) => text.toLowerCase()),
    upper: converting((text) => text.toUpperCase()),
    trim: converting((text) => text.trim()),
    quote: (call) => quoteText(call.value(0), call),
    xml: (call) => xmlText(call.value(0), call),
    unitPath: converting(escapeUnitPath, 64),
    unitText: converting(escapeUnitValue),
    unitWord: converting(quoteUnitWord, 16),
    unitCommand: (call) => {
      const words = call.list(0).map((word) => call.asString(word));
      const fault = programFault(words[0] ?? "");
      if (fault) call.fail("invalid", `the program ${show(words[0] ?? "")} ${fault}`);
      call.allowLength(words.reduce((length, word) => length + word.length, 0));
      return convertText(escapeExecLine(words), (line) => line, 16, call);
    },
    dirname: converting(posix.dirname),
    basename: converting((text) => posix.basename(text)),
    sha256: converting((text) => libraries.crypto().createHash("sha256").update(text).digest("hex"), 2),
    toInt,
    toString: (call: Invocation) => concatenate([call.value(0)], call),
    toJson: (call) => writeDocument(JSON_FORMAT, call.value(0), call),
    toYaml: (call) => writeDocument(YAML_FORMAT, call.value(0), call),
    toToml: (call) => writeDocument(TOML_FORMAT, call.table(0), call),
    toIni: (call) => writeDocument(INI_FORMAT, call.table(0), call),
    fromYaml: (call) => parseYaml(call.text(0), call),
    resolveFile: (call) => {
      const name = call.text(0);
      const cell = cellNamedBy(call);
      return resolve((cell && moduleThatSets(cell))?.directory ?? call.scope.top.module.directory, name);
    },
    read: (call) => readFile(call.text(0), call),
    template: (call) => renderTemplate(call.text(0), call.table(1), call),
    secret: (call) => {
      const reference = call.text(0);
      const fault = secretReferenceFault(reference);
      if (fault) call.fail("invalid", fault.message, fault.help);
      const { module } = call.scope.top;
      module.noteSecret(reference, call.node);
      return new Secret([{ reference, directory: module.directory }]);
    },
    isSet: ({
      call: {
        args: [path],
      },
      scope,
    }) => {
      if (path?.kind !== "access") return false;
      const owner = evaluateLeniently(path.target, scope);
      if (!(owner instanceof Table)) return false;
      const key = evaluateString(path.key, scope);
      const { resolved } = owner;
      return resolved instanceof MergedTable ? (resolved.child(key)?.isSet() ?? false) : resolved.has(key);
    },
  }),
);

export function callBuiltin(name: string, node: Call, scope: Scope): Lazy {
  const call = new Invocation(node, scope);
  const implementation = FUNCTIONS.get(name) ?? call.fail("unknown-name", `unknown function \`${name}\``);
  scope.top.host.budget.left -= 2;
  return implementation(call);
}
