/** Finds what the built-in modules leave undone on an empty host, and why. `builtin-rules.ts` says what that is for. */

import { optionsIn } from "../builtin-rules.ts";
import { holds } from "../eval/evaluate.ts";
import { Failure } from "../eval/failure.ts";
import { realize } from "../eval/realize.ts";
import type { Lazy } from "../eval/table.ts";
import { drive } from "../eval/task.ts";
import { Fleet } from "../fleet.ts";
import { HostEvaluation } from "../host-evaluation.ts";
import { passageOf } from "../merge/guards.ts";
import { MergedTable } from "../merge/merged-table.ts";
import type { Guard } from "../merge/rules.ts";
import { Programs } from "../program.ts";
import { type Field, isGroup } from "../types/type.ts";
import type { BuiltinModules } from "./builtins.ts";
import { ModuleFiles } from "./files.ts";
import { Module } from "./module.ts";

/** What reads the fleet depends on more than this host's options. */
class WatchedFleet extends Fleet {
  wasRead = false;

  override keys(): readonly string[] {
    this.wasRead = true;
    return [];
  }

  override has(): boolean {
    this.wasRead = true;
    return false;
  }

  override get(): Lazy | undefined {
    this.wasRead = true;
    return undefined;
  }
}

function optionsRead(group: MergedTable): Field[] {
  return group.cellsRead().flatMap((cell) => {
    const inner = isGroup(cell.type) && cell.force();
    return inner instanceof MergedTable ? optionsRead(inner) : (cell.field ?? []);
  });
}

function pathsIn(group: MergedTable): string[][] {
  return group.keys().flatMap((key) => {
    const cell = group.child(key);
    const inner = cell && isGroup(cell.type) && cell.force();
    return inner instanceof MergedTable ? pathsIn(inner).map((path) => [key, ...path]) : [[key]];
  });
}

/** The same modules, with `idleUnless` and `idleness` filled in. */
export function withIdleness(builtins: BuiltinModules, dir: string): BuiltinModules {
  const module = new Module("empty.hc", "", { statements: [], faults: [], skipped: [] }, dir, false);
  const program = new Programs(builtins, dir, new ModuleFiles()).build(module, []);
  const options = optionsIn(program.schema.root);
  const open = (): { host: HostEvaluation; fleet: WatchedFleet } => {
    const fleet = new WatchedFleet(dir, () => host, Boolean);
    const host: HostEvaluation = new HostEvaluation("empty", module.name, fleet, () => ({
      module,
      program,
      given: {},
    }));
    return { host, fleet };
  };

  const sets = new Map<string, number>();
  /** Each question goes to a new host, so that it has to read for itself all that it depends on. */
  const setBehind = (isIdle: (host: HostEvaluation) => boolean): number | undefined => {
    const { host, fleet } = open();
    try {
      if (!drive(() => isIdle(host), host.home) || fleet.wasRead || host.warnings.length > 0) return undefined;
    } catch (error) {
      if (error instanceof Failure) return undefined;
      throw error;
    }
    const numbers = optionsRead(host.config()).map((option) => options.indexOf(option));
    const key = JSON.stringify(numbers.sort((a, b) => a - b));
    if (!sets.has(key)) sets.set(key, sets.size);
    return sets.get(key);
  };

  const ofActions = new Map(
    program.builtins.actions.map((placed) => {
      const { parts, checks } = program.builtins.flatten(placed);
      const set = setBehind((host) => {
        const scopesOf = (guard: Guard | undefined) => passageOf(guard, host.scopeOf(placed.module)).scopes;
        return (
          parts.every(({ rules }) => rules.every(({ guard }) => scopesOf(guard).length === 0)) &&
          checks.every(({ guard, statement }) => scopesOf(guard).every((scope) => holds(statement.condition, scope)))
        );
      });
      return [placed.action, set];
    }),
  );
  const ofOptions = pathsIn(open().host.config()).map((path) =>
    setBehind((host) => {
      const group = path.slice(0, -1).reduce((outer, key) => outer.get(key) as MergedTable, host.config());
      const [key = ""] = path.slice(-1);
      if (!group.isUnused(key)) realize(group.get(key) ?? null, { spend() {}, place: () => host.home });
      return true;
    }),
  );
  return {
    ...builtins,
    modules: builtins.modules.map((each) => ({
      ...each,
      actions: each.actions.map((action) => ({ ...action, idleUnless: ofActions.get(action) })),
    })),
    idleness: { sets: Array.from(sets.keys(), (key) => JSON.parse(key)), options: ofOptions.map((set) => set ?? null) },
  };
}
