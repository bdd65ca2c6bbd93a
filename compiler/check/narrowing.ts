/** Checks conditions, and works out what each outcome says about the paths that they test. */

import type { Binary, Expression } from "../../lang/syntax.ts";
import * as t from "../types/type.ts";
import type { Environment } from "./environment.ts";
import { expect } from "./expect.ts";
import { infer } from "./infer.ts";
import { checkComparison, isCondition } from "./operators.ts";
import { both, conjoin, flip, NO_FACTS, NOTHING_LEARNED, type Outcomes } from "./outcomes.ts";
import { isKnownPresent, presenceFrom } from "./presence.ts";

export function checkCondition(node: Expression, environment: Environment, subject: string): Outcomes {
  if (node.kind === "unary" && node.operator === "!") return flip(checkCondition(node.operand, environment, "`!`"));
  if (node.kind !== "binary" || !isCondition(node)) {
    expect(node, { type: t.BOOL, subject }, environment);
    return presenceFrom(node, environment);
  }
  if (node.operator === "&&" || node.operator === "||") {
    // `a || b` is `!(!a && !b)`.
    const orient = node.operator === "&&" ? (outcomes: Outcomes): Outcomes => outcomes : flip;
    const left = orient(checkCondition(node.left, environment, `\`${node.operator}\``));
    const right = orient(
      checkCondition(node.right, environment.with({ facts: left.whenTrue }), `\`${node.operator}\``),
    );
    return orient(conjoin(left, right));
  }
  const [left, right] = [infer(node.left, environment), infer(node.right, environment)];
  checkComparison(node, left, right, environment);
  const [learned, presence] = [learn(node, left, right, environment), presenceFrom(node, environment)];
  return {
    whenTrue: both(learned.whenTrue, presence.whenTrue),
    whenFalse: both(learned.whenFalse, presence.whenFalse),
  };
}

function learn(node: Binary, left: t.Type, right: t.Type, environment: Environment): Outcomes {
  if (node.operator === "in") {
    const items = node.right.kind === "list" ? node.right.items : [];
    const tags = items.flatMap((item) => (item.kind === "string" ? [item.value] : []));
    return tags.length > 0 && tags.length === items.length
      ? isOneOf(node.left, left, tags, environment)
      : NOTHING_LEARNED;
  }
  if (node.operator !== "==" && node.operator !== "!=") return NOTHING_LEARNED;
  const mirrored = node.left.kind === "constant" || node.left.kind === "string";
  const [tested, type, other, otherType] = mirrored
    ? [node.right, right, node.left, left]
    : [node.left, left, node.right, right];
  let equal = NOTHING_LEARNED;
  if (other.kind === "string") equal = isOneOf(tested, type, [other.value], environment);
  else if (otherType.kind === "null") equal = { whenTrue: NO_FACTS, whenFalse: isPresent(tested, type, environment) };
  else if (!t.isNullable(otherType)) equal = { whenTrue: isPresent(tested, type, environment), whenFalse: NO_FACTS };
  return node.operator === "==" ? equal : flip(equal);
}

/** The type of a path that has been checked already. */
function typeOfPath(node: Expression, environment: Environment): t.Type {
  let type = t.UNKNOWN;
  environment.context.quietly(() => {
    type = infer(node, environment);
  });
  return type;
}

/** What follows from a path not being null: nor is anything that a `?.` on the way to it looked into. */
function isPresent(node: Expression, type: t.Type, environment: Environment): Map<string, t.Type> {
  const path = pathOf(node, environment);
  if (path === undefined) return new Map();
  const optional = node.kind === "access" && node.optional;
  const facts = optional
    ? isPresent(node.target, typeOfPath(node.target, environment), environment)
    : new Map<string, t.Type>();
  return facts.set(path, t.withoutNull(type));
}

function isOneOf(node: Expression, type: t.Type, strings: readonly string[], environment: Environment): Outcomes {
  const path = pathOf(node, environment);
  if (path === undefined) return NOTHING_LEARNED;
  const whenTrue = isPresent(node, type, environment);
  const whenFalse = new Map<string, t.Type>();
  // In `size | "auto"`, ruling the word out leaves a size. A plain set of strings stays whole.
  if (t.membersOf(t.withoutNull(type)).some((member) => t.familyOf(member) !== "string")) {
    whenFalse.set(
      path,
      t.keepMembers(type, (member) => member.kind !== "literal" || !strings.includes(member.value)),
    );
  }
  const owner =
    node.kind === "access" && node.key.kind === "string" && node.key.value === "type" ? node.target : undefined;
  const ownerPath = owner && pathOf(owner, environment);
  if (owner && ownerPath) {
    const union = typeOfPath(owner, environment);
    const named = (tag: string): boolean => strings.includes(tag);
    const untagged = (member: t.Type): boolean => t.tagsOf(member).length === 0;
    whenTrue.set(
      ownerPath,
      t.keepMembers(t.withoutNull(union), (member) => untagged(member) || t.tagsOf(member).some(named)),
    );
    whenFalse.set(
      ownerPath,
      t.keepMembers(union, (member) => untagged(member) || !t.tagsOf(member).every(named)),
    );
  }
  return { whenTrue, whenFalse };
}

/** A key that is the same for two expressions only if they have the same value. */
function pathOf(node: Expression | string, environment: Environment): string | undefined {
  if (typeof node === "string") return JSON.stringify(node);
  if (node.kind === "string" || node.kind === "number") return JSON.stringify(node.value);
  if (node.kind === "name") return `${node.name}@${environment.variable(node.name, node.start)?.start}`;
  const parts =
    node.kind === "access" ? [node.target, node.key] : node.kind === "interpolation" ? node.parts : undefined;
  const paths = parts?.map((part) => pathOf(part, environment));
  return paths?.every((path) => path !== undefined) ? `${node.kind[0]}(${paths.join()})` : undefined;
}

/** A path's type, given the tests that guard it. */
export function narrowed(node: Expression, declared: t.Type, environment: Environment): t.Type {
  if (declared.kind !== "union" || declared.isAny || !environment.hasFacts) return t.whenRead(declared);
  const path = pathOf(node, environment);
  const type = (path === undefined ? undefined : environment.fact(path)) ?? declared;
  return t.isNullable(type) && isKnownPresent(node, environment) ? t.withoutNull(type) : type;
}
