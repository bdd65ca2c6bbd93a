/**
 * Which values a condition shows not to be null, going by its text alone. It sees through `let`s and functions, so
 * that `when isActive { … }` narrows as the test behind that name would, and a test of a name narrows what it stands for.
 */

import type { Call, Expression, Let } from "../../lang/syntax.ts";
import { literalValue } from "../literal-value.ts";
import { NEVER } from "../types/type.ts";
import { environmentOf } from "./bindings.ts";
import type { Environment, Facts } from "./environment.ts";
import { aliasedModule } from "./names.ts";
import { both, conjoin, flip, NO_FACTS, NOTHING_LEARNED, type Outcomes } from "./outcomes.ts";

/** Past these, a `let` stands only for itself, and says nothing. Each `let` could otherwise double the last. */
const LONGEST_IDENTITY = 2000;
const MOST_FACTS = 32;

interface Declared {
  declaration: Let;
  environment: Environment;
}

const identities = new WeakMap<Let, string>();
const outcomes = new WeakMap<Let, Outcomes>();

/** A built-in module's syntax, and so what is remembered of it, outlasts the workspace that gave the module its id. */
function nameAt(start: number, { context: { module } }: Environment): string {
  return `<${module.builtin ? module.name : module.id}:${start}>`;
}

/** The `let` that a name stands for, or `alias.name`. */
function letBehind(node: Expression, environment: Environment, isCalled: boolean): Declared | undefined {
  if (node.kind === "name") {
    const found = isCalled ? environment.function(node.name, node.start) : environment.binding(node.name, node.start);
    return found && "declaration" in found ? found : undefined;
  }
  if (node.kind !== "access" || node.key.kind !== "string") return undefined;
  const module = aliasedModule(node.target, environment);
  const declaration = module?.lets?.get(node.key.value);
  if (!module || !declaration || isCalled !== (declaration.parameters !== undefined)) return undefined;
  return { declaration, environment: environment.context.enter(module) };
}

/** A text that is the same for two expressions only if they have the same value. */
function identityOf(node: Expression | string, environment: Environment): string | undefined {
  if (typeof node === "string") return JSON.stringify(node).replaceAll("<", "\\<");
  if (node.kind === "string") return identityOf(node.value, environment);
  if (node.kind === "number" || node.kind === "constant")
    return `${node.kind === "number" ? node.unit : ""}${node.value}`;
  const declared = letBehind(node, environment, false);
  if (declared) return identityOfLet(declared);
  const compound = (head: string, parts: readonly (Expression | string)[]): string | undefined => {
    const all = parts.map((part) => identityOf(part, environment));
    return all.includes(undefined) ? undefined : `${head}(${all.join()})`;
  };
  switch (node.kind) {
    case "name": {
      const variable = environment.binding(node.name, node.start);
      if (variable && "start" in variable) return node.name + nameAt(variable.start, environment);
      // A user's option may hide a built-in one of the same name.
      return `${node.name} ${environment.context.module.builtin}`;
    }
    case "access":
      return compound(".", [node.target, node.key]);
    case "interpolation":
      return compound("$", node.parts);
    case "call": {
      const callee = letBehind(node.callee, environment, true);
      return callee && compound(nameAt(callee.declaration.start, callee.environment), node.args);
    }
    default:
      return undefined;
  }
}

function identityOfLet({ declaration, environment }: Declared): string {
  let identity = identities.get(declaration);
  if (identity === undefined) {
    identity = nameAt(declaration.start, environment);
    // Files that import each other may lead back here.
    identities.set(declaration, identity);
    const behind = identityOf(declaration.value, environment);
    if (behind !== undefined && behind.length <= LONGEST_IDENTITY) identity = behind;
    identities.set(declaration, identity);
  }
  return identity;
}

const factFor = (identity: string): string => `present ${identity}`;

export function isKnownPresent(node: Expression, environment: Environment): boolean {
  const identity = identityOf(node, environment);
  return identity !== undefined && environment.fact(factFor(identity)) !== undefined;
}

/** A value is not null, and so nor is anything that a `?.` on the way to it looked into. */
function present(node: Expression, environment: Environment): Facts {
  const identity = identityOf(node, environment);
  const before = node.kind === "access" && node.optional ? present(node.target, environment) : NO_FACTS;
  return identity === undefined ? before : new Map(before).set(factFor(identity), NEVER);
}

function outcomesOfLet({ declaration, environment }: Declared): Outcomes {
  let found = outcomes.get(declaration);
  if (!found) {
    outcomes.set(declaration, NOTHING_LEARNED);
    const variables = declaration.parameters?.map((parameter) => ({ ...parameter, type: NEVER }));
    found = presenceFrom(declaration.value, variables ? environment.with({ variables }) : environment);
    if (found.whenTrue.size + found.whenFalse.size > MOST_FACTS) found = NOTHING_LEARNED;
    outcomes.set(declaration, found);
  }
  return found;
}

/** What the function's body shows of its parameters holds of the arguments. */
function outcomesOfCall(node: Call, callee: Declared, environment: Environment): Outcomes {
  const substitute = (facts: Facts): Facts => {
    const renamed = [...facts].map(([fact, type]) => {
      let text = fact;
      for (const [index, { name, start }] of (callee.declaration.parameters ?? []).entries()) {
        const argument = node.args[index];
        const identity = argument && identityOf(argument, environment);
        text = text.replaceAll(name + nameAt(start, callee.environment), () => identity ?? "?");
      }
      return [text, type] as const;
    });
    const known: Facts = new Map(renamed.filter(([fact]) => fact.length <= LONGEST_IDENTITY));
    const isShown = (argument: Expression): boolean => known.has(factFor(identityOf(argument, environment) ?? ""));
    return node.args.filter(isShown).reduce((all, argument) => both(all, present(argument, environment)), known);
  };
  const { whenTrue, whenFalse } = outcomesOfLet(callee);
  return { whenTrue: substitute(whenTrue), whenFalse: substitute(whenFalse) };
}

export function presenceFrom(node: Expression, environment: Environment): Outcomes {
  if (node.kind === "unary") return flip(presenceFrom(node.operand, environment));
  if (node.kind === "binding") return presenceFrom(node.body, environmentOf(node, environment));
  if (node.kind !== "binary") {
    const declared = letBehind(node.kind === "call" ? node.callee : node, environment, node.kind === "call");
    if (!declared) return NOTHING_LEARNED;
    return node.kind === "call" ? outcomesOfCall(node, declared, environment) : outcomesOfLet(declared);
  }
  const { operator, left, right } = node;
  if (operator === "&&") return conjoin(presenceFrom(left, environment), presenceFrom(right, environment));
  if (operator === "||")
    return flip(conjoin(flip(presenceFrom(left, environment)), flip(presenceFrom(right, environment))));
  if (operator === "??" && right.kind === "constant" && right.value === false)
    return { whenTrue: present(left, environment), whenFalse: NO_FACTS };
  if (operator !== "==" && operator !== "!=") return NOTHING_LEARNED;
  const [tested, other] = literalValue(left) === undefined ? [left, literalValue(right)] : [right, literalValue(left)];
  if (other === undefined) return NOTHING_LEARNED;
  const differs = { whenTrue: present(tested, environment), whenFalse: NO_FACTS };
  return (other === null) === (operator === "!=") ? differs : flip(differs);
}
