import type { Clause, Expression } from "../../lang/syntax.ts";
import { MergedTable } from "../merge/merged-table.ts";
import { COST } from "./budget.ts";
import { evaluate } from "./evaluate.ts";
import { type Collection, LoopScope, type Scope } from "./scope.ts";
import { Site } from "./site.ts";
import { isLazyList, type Lazy, Table } from "./table.ts";
import { isTracing, noteRead } from "./task.ts";

/** Noted in a trace when a loop variable is read: of all that the collection was made from, this item matters. */
export class ItemRead {
  constructor(readonly item: Lazy) {}
}

/** The collection of a `for`, evaluated. A map's values stay unevaluated until the loop reads them. */
class Evaluated implements Collection {
  readonly length: number;
  private readonly source: Table | readonly Lazy[];
  private readonly keys: readonly string[] | undefined;

  constructor(private readonly site: Site) {
    const value = evaluate(site.node, site.scope);
    this.source = value instanceof Table || isLazyList(value) ? value : site.mistyped("a list or a map", value);
    this.keys = value instanceof Table ? value.keys() : undefined;
    this.length = (this.keys ?? (this.source as readonly Lazy[])).length;
  }

  key(index: number): string | number {
    if (isTracing()) this.trace(index);
    return this.keys?.[index] ?? index;
  }

  value(index: number): Lazy {
    if (isTracing()) this.trace(index);
    const { fleet, budget } = this.site.scope.top.host;
    if (this.source === fleet) budget.notePeer(this.keys?.[index] ?? "");
    return (this.source instanceof Table ? this.source.get(this.keys?.[index] ?? "") : this.source[index]) ?? null;
  }

  private trace(index: number): void {
    if (this.source instanceof MergedTable) noteRead(this.source.child(this.keys?.[index] ?? ""));
    else if (this.source !== this.site.scope.top.host.fleet) {
      evaluate(this.site.node, this.site.scope);
      noteRead(
        new ItemRead(this.source instanceof Table ? (this.keys?.[index] ?? null) : (this.source[index] ?? null)),
      );
    }
  }
}

/**
 * Visits each iteration of a `for`. The caller tests `where` itself, and `alsoTested` if it passes one;
 * in a loop over the fleet, iterations that are known to fail those tests are left out.
 */
export function forEachIteration(
  clause: Clause,
  scope: Scope,
  alsoTested: Expression | undefined,
  visit: (iteration: LoopScope) => void,
): void {
  const { budget, shared } = scope.top.host;
  const site = new Site(clause.collection, scope);
  const collection = new Evaluated(site);
  const iteration = (index: number): LoopScope => new LoopScope(scope, clause, collection, index);
  const candidates = shared.candidates(clause, alsoTested, scope, collection.length, iteration);
  const count = candidates?.length ?? collection.length;
  budget.spend(COST.scope + count * COST.iteration, site);
  for (let at = 0; at < count; at++) visit(iteration(candidates?.[at] ?? at));
}
