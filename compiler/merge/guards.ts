/** Runs the `when`s, `for`s and computed keys around a rule. Each runs once on a host, for all the rules inside it. */

import { MAX_ITEMS } from "../../lang/limits.ts";
import { COST } from "../eval/budget.ts";
import { evaluateString, holds } from "../eval/evaluate.ts";
import { forEachIteration } from "../eval/loops.ts";
import { BlockScope, type ModuleScope, Scope } from "../eval/scope.ts";
import { Site } from "../eval/site.ts";
import { Deferred, type Step, speculate, type Task } from "../eval/task.ts";
import type { Guard } from "./rules.ts";

type GuardOf<Kind> = Extract<Guard, { kind: Kind }>;

/**
 * Inside a condition that could not be evaluated. Around a computed key that is not yet an error: the key may show
 * that the condition has no bearing on the path being read, which may be the very path that the condition reads.
 */
class DoubtfulScope extends Scope {
  readonly passes: Task<boolean>;

  constructor(parent: Scope, guard: GuardOf<"when">) {
    super(parent);
    this.passes = new Deferred(
      () => holds(guard.condition, parent) === guard.wanted,
      () => stepOf(guard, parent),
    );
  }

  binds(): boolean {
    return false;
  }

  find(): undefined {
    return undefined;
  }
}

function isCertain(scope: Scope | undefined): boolean {
  return !scope || (isCertain(scope.parent) && (!(scope instanceof DoubtfulScope) || scope.passes.force()));
}

function stepOf(guard: Guard, scope: Scope): Step | undefined {
  if (guard.kind === "lets") return undefined;
  const node = guard.kind === "when" ? guard.condition : guard.kind === "for" ? guard.clause.collection : guard.key;
  const role = guard.kind === "when" ? "the condition" : guard.kind === "for" ? "the loop over" : "the key";
  return { name: `${role} \`${scope.top.module.excerpt(node)}\``, place: scope.place(node) };
}

/** The scopes that get past some guards: none, one, or one for each iteration of the loops among them. */
export class Passage {
  private onward: Map<Guard, Task<Passage>> | undefined = undefined;
  private partitions: Map<Guard, Task<Map<string, Passage>>> | undefined = undefined;

  constructor(
    private readonly candidates: Scope[],
    private doubtful = false,
  ) {}

  get isEmpty(): boolean {
    return this.candidates.length === 0;
  }

  get scopes(): readonly Scope[] {
    return this.doubtful ? this.candidates.filter(isCertain) : this.candidates;
  }

  through(guard: Exclude<Guard, { kind: "key" }>): Passage {
    this.onward ??= new Map();
    let task = this.onward.get(guard);
    if (!task) {
      task = this.defer(guard, () => this.run(guard));
      this.onward.set(guard, task);
    }
    return task.force();
  }

  /** These scopes, by the key that each computes. */
  byKey(guard: GuardOf<"key">): ReadonlyMap<string, Passage> {
    this.partitions ??= new Map();
    let task = this.partitions.get(guard);
    if (!task) {
      task = this.defer(guard, () => this.partition(guard));
      this.partitions.set(guard, task);
    }
    return task.force();
  }

  private defer<T>(guard: Guard, compute: () => T): Task<T> {
    return new Deferred(compute, () => this.candidates[0] && stepOf(guard, this.candidates[0]));
  }

  private run(guard: Exclude<Guard, { kind: "key" }>): Passage {
    if (guard.kind === "lets")
      return new Passage(
        this.candidates.map((scope) => new BlockScope(scope, guard.lets)),
        this.doubtful,
      );
    const next = new Passage([]);
    if (guard.kind === "for") {
      for (const scope of this.scopes) {
        const site = new Site(guard.clause.collection, scope);
        forEachIteration(guard.clause, scope, guard.alsoTested, (iteration) => {
          site.spend(COST.iteration);
          if (next.candidates.push(iteration) > MAX_ITEMS) site.allowItems(next.candidates.length);
        });
      }
    } else if (guard.aroundKey) {
      next.doubtful = this.doubtful;
      for (const scope of this.candidates) {
        const outcome = speculate(() => holds(guard.condition, scope));
        if (outcome === guard.wanted) next.candidates.push(scope);
        else if (outcome === undefined) {
          next.candidates.push(new DoubtfulScope(scope, guard));
          next.doubtful = true;
        }
      }
    } else {
      for (const scope of this.scopes) if (holds(guard.condition, scope) === guard.wanted) next.candidates.push(scope);
    }
    return next;
  }

  private partition(guard: GuardOf<"key">): Map<string, Passage> {
    const parts = new Map<string, Passage>();
    for (const scope of this.candidates) {
      let key = this.doubtful ? speculate(() => evaluateString(guard.key, scope)) : undefined;
      if (key === undefined && this.doubtful && !isCertain(scope)) continue;
      key ??= evaluateString(guard.key, scope);
      const part = parts.get(key);
      if (part) part.candidates.push(scope);
      else parts.set(key, new Passage([scope], this.doubtful));
    }
    return parts;
  }
}

const NOWHERE = new Passage([]);

/** A path, of which the keys are asked for by position. */
export interface KeyedPath {
  readonly depth: number;
  keyAt(index: number): string;
}

/** What gets past a guard and those around it. A computed key within `path` must be the path's own key. */
export function passageOf(guard: Guard | undefined, top: ModuleScope, path?: KeyedPath): Passage {
  if (!guard) {
    top.passage ??= new Passage([top]);
    return top.passage;
  }
  const outer = passageOf(guard.outer, top, path);
  if (outer.isEmpty) return outer;
  if (guard.kind !== "key") return outer.through(guard);
  return path && guard.index < path.depth ? (outer.byKey(guard).get(path.keyAt(guard.index)) ?? NOWHERE) : outer;
}
