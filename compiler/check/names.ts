/** The types of names, and of what is reached from them with `.`, `?.` and `[…]`. */

import { adviseOnNixWord, SHELL_ADVICE } from "../../lang/hints.ts";
import type { Access, Expression, Let, Name, StringLiteral } from "../../lang/syntax.ts";
import type { Module } from "../load/module.ts";
import { didYouMean, place } from "../problem.ts";
import { describeType } from "../types/describe.ts";
import { itemOf, joinAll } from "../types/relations.ts";
import * as t from "../types/type.ts";
import type { Environment } from "./environment.ts";
import { expect } from "./expect.ts";
import { infer } from "./infer.ts";
import { SIGNATURES } from "./signatures.ts";
import { reportUnknownOption } from "./targets.ts";

export function inferName(node: Name, environment: Environment): t.Type {
  const { schema, module } = environment.context;
  if (node.name === "config") return schema.root;
  if (node.name === "fleet") return new t.MapType(schema.root);
  const variable = environment.variable(node.name, node.start);
  if (variable) return variable.type;
  if (module.aliases?.has(node.name)) {
    return environment.context.report(
      "type",
      node,
      `\`${node.name}\` is an imported file, not a value`,
      `write \`${node.name}.NAME\``,
    );
  }
  if (environment.function(node.name, node.start)) {
    return environment.context.report(
      "type",
      node,
      `\`${node.name}\` is a function, not a value`,
      `call it: \`${node.name}(…)\``,
    );
  }
  return reportUnknownName(node, environment, "name");
}

const STRAY_WORDS: Readonly<Record<string, string>> = {
  self: "`self` is available only in the default of a record's field",
  key: "`key` is available only in the default of a record's field",
};

export function reportUnknownName(node: Name, environment: Environment, what: "name" | "function"): t.Type {
  const { context } = environment;
  const { module } = context;
  const { name } = node;
  const aliased = module.statements.some((statement) => statement.kind === "import" && statement.alias?.name === name);
  if (module.mayHide(name) || (aliased && !module.aliases?.has(name))) return t.UNKNOWN;

  const later = environment.anyLet(name);
  if (later && later.end > node.start) {
    const inside = later.start < node.start;
    const help = inside
      ? `a ${later.parameters ? "function" : "`let`"} cannot refer to itself`
      : "move the `let` above its first use";
    const places = [place(module, node), place(module, later.name, "declared here")];
    return context.add({ code: "unknown-name", message: `\`${name}\` is not defined yet`, places, help });
  }
  const known =
    what === "function"
      ? [...SIGNATURES.keys()]
      : ["config", "fleet", "true", "false", "null", ...(module.aliases?.keys() ?? [])];
  const guess = didYouMean(name, [...known, ...environment.names()]);
  const help =
    hintFor(node, module.text) ?? (what === "name" ? adviseOnName(name, guess === "", environment) : undefined);
  return context.report("unknown-name", node, `unknown ${what} \`${name}\`${guess}`, help);
}

function hintFor({ name, start, end }: Name, text: string): string | undefined {
  if (/^[A-Z_][A-Z\d_]*$/.test(name) && text.slice(start - 2, end + 1) === `\${${name}}`) return SHELL_ADVICE;
  return adviseOnNixWord(name === "lib" ? (/^\.(\w+)/.exec(text.slice(end, end + 40))?.[1] ?? "") : name);
}

function adviseOnName(name: string, noGuess: boolean, environment: Environment): string | undefined {
  const { module, schema } = environment.context;
  if (Object.hasOwn(STRAY_WORDS, name)) return STRAY_WORDS[name];
  if (schema.root.fields.has(name)) return `options are read through \`config\`, as in \`config.${name}\``;
  const [left = "", ...rest] = name.split("-");
  if (rest.length > 0 && [...environment.names()].includes(left))
    return `subtraction needs spaces: \`${left} - ${rest.join("-")}\``;
  const owner = [...(module.imports ?? [])].find(([, imported]) => imported.lets?.has(name))?.[0];
  if (owner?.alias) return `write \`${owner.alias.name}.${name}\``;
  if (owner)
    return `a \`let\` stays in its file; write \`import "${owner.file.value}" as NAME\`, then \`NAME.${name}\``;
  return noGuess ? `if it is meant as text, write \`"${name}"\`` : undefined;
}

/** The module that `node` names, if it is the alias of an import. */
export function aliasedModule(node: Expression, environment: Environment): Module | undefined {
  if (node.kind !== "name") return undefined;
  const module = environment.context.module.aliases?.get(node.name);
  return module && !environment.variable(node.name, node.start) ? module : undefined;
}

export function importedLet(module: Module, key: Expression, { context }: Environment): Let | undefined {
  if (key.kind !== "string") {
    context.report("type", key, "an imported `let` is named with a dot, as in `keys.admin`");
    return undefined;
  }
  const declaration = module.lets?.get(key.value);
  if (!declaration && module.problems.length === 0) {
    const guess = didYouMean(key.value, module.lets?.keys() ?? []);
    context.report("unknown-name", key, `${module.name} has no top-level \`let ${key.value}\`${guess}`);
  }
  return declaration;
}

export function inferAccess(node: Access, environment: Environment): t.Type {
  const { context } = environment;
  const imported = aliasedModule(node.target, environment);
  if (imported) {
    const declaration = importedLet(imported, node.key, environment);
    if (!declaration) return t.UNKNOWN;
    if (declaration.parameters)
      return context.report("type", node, `\`${declaration.name.name}\` is a function, not a value`);
    const top = context.enter(imported);
    return top.context.typeOfLet(declaration, top);
  }

  const target = infer(node.target, environment);
  const members = t.membersOf(t.withoutNull(target));
  const isList = members.length > 0 && members.every((member) => member.kind === "list");
  if (target.kind === "unknown" || target.kind === "never" || !(isList || members.every(t.isTableType))) {
    infer(node.key, environment);
    if (target.kind === "unknown" || target.kind === "never") return t.UNKNOWN;
    return context.report(
      "type",
      node,
      `\`${printExpression(node.target, environment)}\` is \`${describeType(target)}\`, which has no fields or items`,
    );
  }
  if (t.isNullable(target) && !node.optional) {
    const help = "test it with `!= null` first, or write `?.`";
    context.report("type", node.target, `\`${printExpression(node.target, environment)}\` may be \`null\``, help);
  }
  expect(
    node.key,
    isList ? { type: t.INT, subject: "a list's index" } : { type: t.STRING, subject: "a key" },
    environment,
  );

  const tables = members.filter(t.isTableType);
  const found = isList
    ? joinAll(members.map((member) => (member.kind === "list" ? member.item : t.NEVER)))
    : node.key.kind === "string"
      ? fieldOf(node, node.key, tables, environment)
      : joinAll(tables.map(itemOf));
  const alwaysThere = (member: t.Type): boolean =>
    member.kind === "record" && node.key.kind === "string" && member.fields.has(node.key.value);
  const mayBeNull =
    (node.optional && t.isNullable(target)) || (node.optional === "here" && !members.every(alwaysThere));
  return mayBeNull ? t.union([found, t.NULL]) : found;
}

function fieldOf(
  node: Access,
  key: StringLiteral,
  tables: (t.MapType | t.RecordType)[],
  environment: Environment,
): t.Type {
  const { context } = environment;
  const found = tables.flatMap((table) =>
    table.kind === "map" ? table.item : (table.fields.get(key.value)?.type ?? []),
  );
  const lacking = tables.filter(
    (table) => table.kind === "record" && table.origin !== "inferred" && !table.fields.has(key.value),
  );
  if (found.length > 0) {
    if (lacking.length === 0 || node.optional === "here") return found.length === 1 ? t.union(found) : joinAll(found);
    const owner = printExpression(node.target, environment);
    const [tag] = tables.filter((table) => !lacking.includes(table)).flatMap(t.tagsOf);
    const help = tag === undefined ? "write `?.`" : `test \`${owner}.type == "${tag}"\` first, or write \`?.\``;
    return context.report("type", key, `not every kind of \`${owner}\` has \`${key.value}\``, help);
  }
  if (lacking.length > 0) {
    const name = printExpression(node.target, environment).replace(/^config(?:\.|$)/, "");
    return reportUnknownOption(environment, node, { type: t.union(tables), name }, key.value);
  }
  // A literal is also a map, so a quoted key or `?.` may ask for what it lacks.
  const quoted = key.end - key.start !== key.value.length;
  if (quoted || node.optional === "here" || tables.length === 0) return joinAll(tables.map(itemOf));
  const guess = didYouMean(
    key.value,
    tables.flatMap((table) => (table.kind === "record" ? [...table.fields.keys()] : [])),
  );
  return context.report(
    "invalid",
    key,
    `\`${printExpression(node.target, environment)}\` has no key \`${key.value}\`${guess}`,
  );
}

/** An expression as it is written, cut short. */
export function printExpression(node: Expression, { context }: Environment): string {
  return context.module.excerpt(node);
}
