/** Checks a type as it is written, with the defaults of its fields. */

import type { FieldSyntax, NamedTypeSyntax, TypeSyntax } from "../../lang/syntax.ts";
import { appendKey } from "../option-path.ts";
import { didYouMean } from "../problem.ts";
import { patternFault } from "../types/pattern.ts";
import { BASIC_TYPES, CONTAINERS, LATER_TYPES } from "../types/resolve.ts";
import * as t from "../types/type.ts";
import { checkBinding, type Environment, RESERVED } from "./environment.ts";
import { expect } from "./expect.ts";

const OTHER_SPELLINGS = new Map(
  Object.entries({
    str: "string",
    boolean: "bool",
    integer: "int",
    number: "int",
    array: "list",
    listOf: "list",
    attrsOf: "map",
    anything: "any",
  }),
);

export function checkTypeSyntax(syntax: TypeSyntax, environment: Environment, name = ""): t.Type {
  const { context } = environment;
  const type = context.schema.types.resolve(syntax, context.module);
  switch (syntax.kind) {
    case "named":
      checkNamed(syntax, environment);
      break;
    case "nullable":
      checkTypeSyntax(syntax.inner, environment, name);
      break;
    case "union": {
      for (const member of syntax.members) checkTypeSyntax(member, environment, name);
      const fault = unionFault(type);
      if (fault)
        context.report(
          "type",
          syntax,
          fault,
          'tell records apart with a literal field, as in `{ type: "a" } | { type: "b" }`',
        );
      break;
    }
    case "record": {
      const implicit = { start: syntax.start, end: syntax.start };
      const variables = [
        { ...implicit, name: "self", type },
        { ...implicit, name: "key", type: t.STRING },
      ];
      const seen = new Map<string, FieldSyntax>();
      for (const field of syntax.fields) {
        if (!RESERVED.has(field.name)) checkBinding(context, field, seen.get(field.name));
        seen.set(field.name, field);
        const target = { type: checkTypeSyntax(field.type, environment), name: appendKey(name, field.name) };
        if (field.default) expect(field.default, target, environment.with({ variables }));
      }
    }
  }
  return type;
}

function checkNamed(syntax: NamedTypeSyntax, environment: Environment): void {
  const { context } = environment;
  const { name, argument, bounds, pattern } = syntax;
  const refuse = (message: string, help?: string): unknown => context.report("type", syntax, message, help);
  if (argument) checkTypeSyntax(argument, environment);
  if (!CONTAINERS.has(name) && !BASIC_TYPES.has(name) && !LATER_TYPES.has(name) && !context.schema.types.find(name)) {
    const other = OTHER_SPELLINGS.get(name);
    const guess = other ? `; did you mean \`${other}\`?` : didYouMean(name, context.schema.types.names());
    const at = { start: syntax.start, end: syntax.start + name.length };
    if (!context.mayBeHidden(name, guess !== ""))
      context.report("unknown-name", at, `unknown type \`${name}\`${guess}`);
  } else if (CONTAINERS.has(name) !== (argument !== undefined)) {
    if (argument) refuse(`\`${name}\` takes no \`<…>\``);
    else refuse(`\`${name}\` needs the type of its items`, `write \`${name}<string>\`, for example`);
  } else if (bounds) {
    if (name !== "int" && name !== "float") refuse("only `int` and `float` take a range");
    else if (bounds.min !== undefined && bounds.max !== undefined && bounds.min > bounds.max)
      refuse("this range is empty");
  } else if (pattern) {
    const fault = name === "string" ? patternFault(pattern.value) : "only `string` takes a pattern";
    if (fault) refuse(fault);
  }
}

/** A value must show which member of a union it is: by its kind, or by its tag. */
function unionFault(type: t.Type): string | undefined {
  const members = t.membersOf(type);
  if (members.filter(({ kind }) => kind === "list").length > 1) return "a union may have one list at most";
  const tables = members.filter(t.isTableType);
  if (tables.length < 2) return undefined;
  const seen = new Set<string>();
  for (const table of tables) {
    const tags = t.tagsOf(table);
    if (tags.length === 0) return "each record in a union needs a `type` field that is a literal string";
    const repeated = tags.find((tag) => seen.has(tag));
    if (repeated !== undefined) return `two records in this union have the \`type\` "${repeated}"`;
    for (const tag of tags) seen.add(tag);
  }
  return undefined;
}
