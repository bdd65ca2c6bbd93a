import { MAX_NESTING } from "../../lang/limits.ts";
import { type Problem, place } from "../problem.ts";
import type { Module } from "./module.ts";

/** The statements of a module between two of its imports: `part` 0 is before the first. */
export interface Stretch {
  module: Module;
  part: number;
}

export interface Expansion {
  modules: Module[];
  /** In source order, with each import expanded where it first appears. */
  stretches: Stretch[];
  problems: Problem[];
}

export function expandImports(roots: readonly Module[], link: (module: Module) => void): Expansion {
  const seen = new Set<Module>();
  const stretches: Stretch[] = [];
  const problems: Problem[] = [];
  const visit = (module: Module, depth: number): void => {
    if (seen.has(module)) return;
    seen.add(module);
    if (!module.imports) link(module);
    for (const problem of module.problems) problems.push(problem);
    let part = 0;
    for (const [statement, imported] of module.imports ?? []) {
      stretches.push({ module, part: part++ });
      // Every host has the built-in modules already.
      if (imported.builtin && !module.builtin) continue;
      if (depth < MAX_NESTING || seen.has(imported)) visit(imported, depth + 1);
      else {
        const message = `imports are nested more than ${MAX_NESTING} deep`;
        problems.push({ code: "limit", message, places: [place(module, statement)] });
      }
    }
    stretches.push({ module, part });
  };
  for (const root of roots) visit(root, 0);
  return { modules: [...seen], stretches, problems };
}
