/** The expressions that bind a name: `let … in …` and `fold(…)`. */

import type { Binding, Fold } from "../../lang/syntax.ts";
import * as t from "../types/type.ts";
import { checkBinding, type Environment } from "./environment.ts";
import { expect } from "./expect.ts";
import { enterClause, infer } from "./infer.ts";
import { checkTypeSyntax } from "./type-syntax.ts";

export function environmentOf({ declaration }: Binding, outer: Environment): Environment {
  return outer.with({ lets: new Map([[declaration.name.name, declaration]]) });
}

/** Checks the bound value, and gives the environment of the body. */
export function enterBinding(node: Binding, outer: Environment): Environment {
  const environment = environmentOf(node, outer);
  checkBinding(outer.context, node.declaration.name);
  outer.context.typeOfLet(node.declaration, environment);
  return environment;
}

/** The type that later values of its kind fit too. There is none for `[]`, `{}` or `null`, which do not show a kind. */
function widened(type: t.Type): t.Type | undefined {
  switch (type.kind) {
    case "never":
    case "null":
      return undefined;
    case "literal":
      return type.inferred ? t.STRING : type;
    case "int":
    case "float":
    case "string":
      return { kind: type.kind };
    case "list": {
      const item = widened(type.item);
      return item && new t.ListType(item);
    }
    case "record": {
      if (type.origin !== "inferred") return type;
      const fields = new Map<string, t.Field>();
      for (const [name, field] of type.fields) {
        const inner = widened(field.type);
        if (!inner) return undefined;
        fields.set(name, new t.Field(inner));
      }
      return fields.size > 0 ? { ...type, fields } : undefined;
    }
    default:
      return type;
  }
}

export function inferFold({ name, type: written, initial, step, clauses }: Fold, outer: Environment): t.Type {
  const { context } = outer;
  const subject = `\`${name.name}\``;
  let type: t.Type;
  if (written) {
    type = checkTypeSyntax(written, context.enter(context.module));
    expect(initial, { type, name: name.name }, outer);
  } else {
    const help = `give the type, as in \`fold(${name.name}: list<string> = [], …)\``;
    type =
      widened(infer(initial, outer)) ??
      context.report("type", initial, `this does not show the type of ${subject}`, help);
  }
  const variables = clauses.flatMap(({ key, value }) => (key ? [key, value] : [value]));
  checkBinding(
    context,
    name,
    variables.find((variable) => variable.name === name.name),
  );
  const inner = clauses.reduce((environment, clause) => enterClause(clause, environment), outer);
  expect(step, { type, name: name.name }, inner.with({ variables: [{ ...name, type }] }));
  return type;
}
