/** The types of the language's functions. What they do is in `eval/functions.ts`. */

import type { Call, Expression } from "../../lang/syntax.ts";
import { literalValue } from "../literal-value.ts";
import { secretReferenceFault } from "../secret-reference.ts";
import { describeType } from "../types/describe.ts";
import { patternFault } from "../types/pattern.ts";
import { fits, itemOf, joinAll, overlaps, overlay } from "../types/relations.ts";
import * as t from "../types/type.ts";
import type { Environment } from "./environment.ts";
import { expect, expectType, NULL_HELP } from "./expect.ts";
import { checkText, infer } from "./infer.ts";
import { isOrdered } from "./operators.ts";

/** The arguments of one call. Each is checked by exactly one of these methods. */
export class Arguments {
  constructor(
    readonly name: string,
    readonly call: Call,
    readonly environment: Environment,
  ) {}

  node(index: number): Expression {
    return this.call.args[index] ?? this.call;
  }

  any(index: number): t.Type {
    return infer(this.node(index), this.environment);
  }

  expect(index: number, type: t.Type): void {
    if (index < this.call.args.length)
      expect(this.node(index), { type, subject: `\`${this.name}\`` }, this.environment);
  }

  /** A string, or a secret if the argument may be one. */
  textOrSecret(index: number): t.Type {
    const [node, target] = [this.node(index), { type: t.STRING, subject: `\`${this.name}\`` }];
    const found = literalValue(node) === undefined ? this.any(index) : undefined;
    if (!found) expect(node, target, this.environment);
    else if (mayBeSecret(found) && fits(found, t.SECRET)) return t.SECRET;
    else expectType(node, found, mayBeSecret(found) ? { ...target, type: t.SECRET } : target, this.environment);
    return t.STRING;
  }

  refuse(index: number, wanted: string, found: t.Type, help = t.isNullable(found) ? NULL_HELP : undefined): t.Type {
    if (found.kind === "unknown") return found;
    const message = `\`${this.name}\` expects ${wanted}, found \`${describeType(found)}\``;
    return this.environment.context.report("type", this.node(index), message, help);
  }

  /** The type of a list argument's items. */
  items(index: number): t.Type {
    const type = this.any(index);
    const members = t.membersOf(type);
    return members.every((member) => member.kind === "list")
      ? t.whenRead(joinAll(members.map(({ item }) => item)))
      : this.refuse(index, "a list", type);
  }

  /** The type of a map argument's values. */
  values(index: number): t.Type {
    const type = this.any(index);
    const members = t.membersOf(type);
    return members.every(t.isTableType) ? t.whenRead(joinAll(members.map(itemOf))) : this.refuse(index, "a map", type);
  }

  /** Insists that values of a type can be put in order. */
  ordered(type: t.Type): t.Type {
    const members = t.membersOf(type);
    if (members.every(isOrdered) && new Set(members.map(t.familyOf)).size <= 1) return type;
    return this.refuse(0, "numbers, strings, sizes or durations, all of one kind", type);
  }

  /** Reports what is wrong with an argument that is a literal string. */
  literal(index: number, fault: (text: string) => { message: string; help?: string } | undefined): void {
    const node = this.node(index);
    const found = node.kind === "string" ? fault(node.value) : undefined;
    if (found) this.environment.context.report("invalid", node, found.message, found.help);
  }
}

function mayBeSecret(type: t.Type): boolean {
  return t.membersOf(type).some(({ kind }) => kind === "secret");
}

export interface Signature {
  parameters: readonly string[];
  /** The number of arguments, where it is not that of the parameters. */
  least?: number;
  most?: number;
  check(args: Arguments): t.Type;
}

function fixed(parameters: Record<string, t.Type>, result: t.Type, more?: (args: Arguments) => void): Signature {
  const check = (args: Arguments): t.Type => {
    for (const [index, type] of Object.values(parameters).entries()) args.expect(index, type);
    more?.(args);
    return result;
  };
  return { parameters: Object.keys(parameters), check };
}

function generic(parameters: string[], check: Signature["check"]): Signature {
  return { parameters, check };
}

/** A function whose result has one type, whatever its argument is found to be. */
function giving(result: t.Type, parameters: string[], check: (args: Arguments) => unknown): Signature {
  return generic(parameters, (args) => {
    check(args);
    return result;
  });
}

const STRINGS = new t.ListType(t.STRING);
const text = t.STRING;
const textToText = fixed({ text }, t.STRING);
const ofBools = fixed({ list: new t.ListType(t.BOOL) }, t.BOOL);
const serialise = giving(t.STRING, ["value"], (args) => args.any(0));
const serialiseMap = giving(t.STRING, ["map"], (args) => args.values(0));
const escaping = generic(["text"], (args) => args.textOrSecret(0));
const extreme: Signature = {
  parameters: ["list"],
  most: Number.POSITIVE_INFINITY,
  check: (args) =>
    args.ordered(
      args.call.args.length === 1 ? args.items(0) : joinAll(args.call.args.map((_, index) => args.any(index))),
    ),
};

const MERGED_LEVELS = 8;

function checkMerge(args: Arguments): t.Type {
  const isList = args.call.args.length === 1;
  const types = isList ? [args.items(0)] : args.call.args.map((_, index) => args.any(index));
  const checked = types.map((type, index) =>
    t.membersOf(type).every(t.isTableType) ? type : args.refuse(index, isList ? "a list of maps" : "a map", type),
  );
  if (checked.some(({ kind }) => kind === "unknown")) return t.UNKNOWN;
  const tables = checked.flatMap(t.membersOf).filter(t.isTableType);
  // Only where each argument has one shape is it known which keys the result has.
  if (isList || tables.length > checked.length) return new t.MapType(joinAll(tables.map(itemOf)));
  return checked.reduce((a, b) => (t.isTableType(a) && t.isTableType(b) ? overlay(a, b, MERGED_LEVELS) : t.UNKNOWN));
}

export const SIGNATURES: ReadonlyMap<string, Signature> = new Map(
  Object.entries<Signature>({
    len: giving(t.INT, ["collection"], (args) => {
      const type = args.any(0);
      const sized = t.membersOf(type).every((member) => ["list", "map", "string"].includes(t.familyOf(member)));
      if (!sized) args.refuse(0, "a list, a map or a string", type);
    }),
    keys: giving(STRINGS, ["map"], (args) => args.values(0)),
    values: generic(["map"], (args) => new t.ListType(args.values(0))),
    range: fixed({ from: t.INT, to: t.INT }, new t.ListType(t.INT)),
    sort: generic(["list"], (args) => new t.ListType(args.ordered(args.items(0)))),
    unique: generic(["list"], (args) => new t.ListType(args.items(0))),
    flatten: generic(["lists"], (args) => {
      const members = t.membersOf(args.items(0));
      return new t.ListType(joinAll(members.map((member) => (member.kind === "list" ? member.item : member))));
    }),
    merge: { parameters: ["maps"], most: Number.POSITIVE_INFINITY, check: checkMerge },
    groupBy: generic(["list", "keys"], (args) => {
      const item = args.items(0);
      args.expect(1, STRINGS);
      return new t.MapType(new t.ListType(item));
    }),
    any: ofBools,
    all: ofBools,
    min: extreme,
    max: extreme,
    sum: generic(["list"], (args) => {
      const item = args.items(0);
      if (item.kind === "never" || item.kind === "int") return t.INT;
      if (!["float", "size", "duration", "percent"].includes(item.kind))
        return args.refuse(0, "a list of numbers, sizes or durations", item);
      args.environment.context.numeric.set(args.call.start, item.kind);
      return item.kind === "float" ? t.FLOAT : item;
    }),
    mod: fixed({ dividend: t.INT, divisor: t.INT }, t.INT),
    indexOf: giving(t.INT, ["list", "item"], (args) => {
      const [item, sought] = [args.items(0), args.any(1)];
      if (!overlaps(item, sought)) args.refuse(1, `\`${describeType(item)}\``, sought);
    }),
    slice: generic(["listOrText", "from", "to"], (args) => {
      const type = args.any(0);
      args.expect(1, t.INT);
      args.expect(2, t.INT);
      if (t.membersOf(type).every((member) => member.kind === "list")) return type;
      return t.membersOf(type).every((member) => t.familyOf(member) === "string")
        ? t.STRING
        : args.refuse(0, "a list or a string", type);
    }),
    join: generic(["list", "separator"], (args) => {
      const result = checkText(args.items(0), args.node(0), "`join`", args.environment);
      args.expect(1, t.STRING);
      return result;
    }),
    split: fixed({ text, separator: text }, STRINGS),
    replace: generic(["text", "from", "to"], (args) => {
      const subject = args.textOrSecret(0);
      args.expect(1, t.STRING);
      return args.textOrSecret(2) === t.SECRET ? t.SECRET : subject;
    }),
    startsWith: fixed({ text, prefix: text }, t.BOOL),
    endsWith: fixed({ text, suffix: text }, t.BOOL),
    contains: fixed({ text, part: text }, t.BOOL),
    matches: fixed({ text, pattern: text }, t.BOOL, (args) =>
      args.literal(1, (source) => {
        const message = patternFault(source);
        return message === undefined ? undefined : { message };
      }),
    ),
    lower: textToText,
    upper: textToText,
    trim: textToText,
    quote: escaping,
    xml: escaping,
    unitPath: textToText,
    unitText: textToText,
    unitWord: textToText,
    unitCommand: fixed({ words: STRINGS }, t.STRING),
    dirname: textToText,
    basename: textToText,
    sha256: textToText,
    toInt: { ...fixed({ text, base: { kind: "int", min: 2, max: 36 } }, t.INT), least: 1 },
    toString: generic(["value"], (args) => checkText(args.any(0), args.node(0), "`toString`", args.environment)),
    toJson: serialise,
    toYaml: serialise,
    toToml: serialiseMap,
    toIni: serialiseMap,
    fromYaml: fixed({ text }, t.ANY),
    resolveFile: fixed({ option: text }, t.STRING, (args) => {
      if (args.node(0).kind !== "access")
        args.refuse(0, "the path of an option, as in `resolveFile(config.a.b)`", text);
    }),
    read: fixed({ file: text }, t.STRING),
    template: generic(["file", "values"], (args) => {
      args.expect(0, t.STRING);
      // A secret further down may be null or unused, so the result is one only if the template turns out to write it.
      return mayBeSecret(args.values(1)) ? t.SECRET : t.STRING;
    }),
    secret: fixed({ reference: text }, t.SECRET, (args) => args.literal(0, secretReferenceFault)),
    isSet: giving(t.BOOL, ["option"], (args) => {
      const type = args.any(0);
      if (args.node(0).kind !== "access") args.refuse(0, "the path of an option, as in `isSet(config.a.b)`", type);
    }),
  }),
);
