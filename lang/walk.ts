import type { ConditionalItem, Expression, Statement, TypeSyntax } from "./syntax.ts";

export type Node = Statement | Expression | ConditionalItem | TypeSyntax;

/** Visits every node, outer ones first. A node for which `visit` answers false is not entered. */
export function walk(part: unknown, visit: (node: Node) => unknown): void {
  if (typeof part !== "object" || part === null) return;
  if ("kind" in part && visit(part as Node) === false) return;
  for (const inner of Object.values(part)) walk(inner, visit);
}
