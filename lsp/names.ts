/** Where an import, a `let`, a variable or a type at the cursor comes from. */

import type { Module } from "../compiler/load/module.ts";
import type { Place } from "../compiler/problem.ts";
import type { TypeScope } from "../compiler/types/resolve.ts";
import type { Cursor } from "../lang/cursor.ts";
import type { Identifier, Range, Statement } from "../lang/syntax.ts";
import { type Node, walk } from "../lang/walk.ts";

function lets(statements: readonly Statement[] | undefined, offset: number): Identifier[] {
  return (statements ?? []).flatMap((each) => (each.kind === "let" && each.end <= offset ? each.name : []));
}

function boundBy(node: Node, offset: number): (Identifier | undefined)[] {
  if (node.kind === "let") return node.parameters ?? [];
  if (node.kind === "for") return [node.clause.key, node.clause.value, ...lets(node.body, offset)];
  if (node.kind === "comprehension") return node.clauses.flatMap(({ key, value }) => [key, value]);
  if (node.kind === "fold") return [node.name, ...node.clauses.flatMap(({ key, value }) => [key, value])];
  if (node.kind === "binding") return lets([node.declaration], offset);
  if (node.kind === "when") return [...lets(node.body, offset), ...lets(node.otherwise, offset)];
  return node.kind === "definition" && Array.isArray(node.value) ? lets(node.value, offset) : [];
}

export function originOf(module: Module, types: TypeScope, { word, owner }: Cursor): Place | undefined {
  const at = (home: Module | undefined, range: Range | undefined): Place | undefined =>
    home && range && { module: home, start: range.start, end: range.end };
  const isAround = ({ start, end }: Range): boolean => start <= word.start && word.start < end;
  const top = { start: 0, end: 0 };
  for (const [statement, imported] of module.imports ?? []) if (isAround(statement)) return at(imported, top);
  if (owner !== undefined) {
    const imported = module.aliases?.get(owner);
    return at(imported, imported?.lets?.get(word.text)?.name);
  }
  const visible: (Identifier | undefined)[] = lets(module.statements, word.start);
  let innermost: Node["kind"] | undefined;
  walk(module.statements, (node) => {
    if (!isAround(node)) return false;
    innermost = node.kind;
    return visible.push(...boundBy(node, word.start));
  });
  const type = innermost === "named" ? types.find(word.text) : undefined;
  if (innermost !== "name") return at(type?.module, type?.declaration.name);
  const bound = visible.findLast((each) => each?.name === word.text);
  return bound ? at(module, bound) : at(module.aliases?.get(word.text), top);
}
