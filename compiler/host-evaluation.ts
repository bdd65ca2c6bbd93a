import type { Diagnostic } from "../lang/diagnostic.ts";
import type { Selection } from "./builtin-rules.ts";
import { Budget } from "./eval/budget.ts";
import { Failure } from "./eval/failure.ts";
import { type Evaluation, ModuleScope } from "./eval/scope.ts";
import type { SharedResults } from "./eval/sharing.ts";
import type { Fleet } from "./fleet.ts";
import type { Module } from "./load/module.ts";
import { Cell } from "./merge/cell.ts";
import { readOnlyProblem } from "./merge/defaults.ts";
import type { MergedTable } from "./merge/merged-table.ts";
import type { RuleIndex } from "./merge/rules.ts";
import { parseOptionPath } from "./option-path.ts";
import { type Place, type Problem, toDiagnostic } from "./problem.ts";
import type { Program } from "./program.ts";
import { type Field, isGroup, type Type } from "./types/type.ts";
import type { Json } from "./value.ts";

export interface HostSources {
  module: Module;
  program: Program;
  given: Record<string, Json>;
}

interface Loaded {
  program: Program;
  builtins: Selection;
  /** In source order, the built-in modules first. Empty if a file did not load. */
  rules: readonly RuleIndex[];
  home: Place;
  given: ReadonlyMap<Field, Json>;
  assumed: ReadonlyMap<Field | undefined, Json>;
  problems: readonly Problem[];
}

/** The state of one host's evaluation. Nothing is read from disk until it is first needed. */
export class HostEvaluation implements Evaluation {
  budget: Budget;
  readonly shared: SharedResults;
  readonly warnings: Problem[] = [];
  private scopes = new Map<Module, ModuleScope>();
  private top: Cell | undefined = undefined;
  private read: HostSources | undefined = undefined;
  private state: Loaded | undefined = undefined;

  constructor(
    readonly name: string,
    readonly file: string,
    readonly fleet: Fleet,
    private readonly load: () => HostSources,
    private readonly defaults: Readonly<Record<string, Json>> = {},
  ) {
    this.budget = new Budget(fleet);
    this.shared = fleet.shared;
  }

  /** Drops every value, but not the parsed files. What is read afterwards is evaluated again. */
  release(): void {
    this.scopes = new Map();
    this.budget = new Budget(this.fleet);
    this.top = undefined;
  }

  /** A second evaluation, in which these built-in options have other defaults. Peers go on reading this one. */
  assuming(defaults: Readonly<Record<string, Json>>): HostEvaluation {
    return new HostEvaluation(this.name, this.file, this.fleet, () => this.sources, defaults);
  }

  assumedDefault(option: Field): Json | undefined {
    return this.loaded.assumed.get(option);
  }

  private get sources(): HostSources {
    this.read ??= this.load();
    return this.read;
  }

  private get loaded(): Loaded {
    this.state ??= this.open();
    return this.state;
  }

  private open(): Loaded {
    const { module, program, given: offered } = this.sources;
    const given = new Map<Field, Json>();
    const problems = [...program.problems];
    const readOnly = { ...offered, "host.stem": this.name };
    const builtins = program.builtins.select(program.rules ?? [], Object.keys({ ...readOnly, ...this.defaults }));
    const all = program.rules ? [builtins.rules, ...program.rules] : [];
    const assumed = Object.entries(this.defaults).map(
      ([name, value]) => [findOption(program.schema.root, parseOptionPath(name), true), value] as const,
    );
    for (const [name, value] of Object.entries(readOnly)) {
      const path = parseOptionPath(name);
      const option = findOption(program.schema.root, path);
      if (!option) continue;
      given.set(option, value);
      for (const index of all) {
        const rules = path.reduce<RuleIndex | undefined>((at, key) => at?.child(key), index)?.rules ?? [];
        for (const rule of rules)
          if (rule.depth >= path.length && rule.covered < path.length) problems.push(readOnlyProblem(name, rule));
      }
    }
    return {
      program,
      builtins,
      rules: all,
      home: { module, start: 0, end: 0 },
      given,
      assumed: new Map(assumed),
      problems,
    };
  }

  get program(): Program {
    return this.loaded.program;
  }

  /** What this host needs of the built-in modules. */
  get builtins(): Selection {
    return this.loaded.builtins;
  }

  precompiled(template: string): string | undefined {
    return this.program.precompiled(template);
  }

  get home(): Place {
    return this.loaded.home;
  }

  get root(): Cell {
    this.top ??= new Cell(this, undefined, "", this.program.schema.root, this.loaded.rules);
    return this.top;
  }

  staticErrors(): Diagnostic[] {
    return [...this.program.builtinErrors, ...this.loaded.problems.map(toDiagnostic)];
  }

  /** The configuration as a peer reads it: a host with static errors fails with them. */
  config(): MergedTable {
    const { problems } = this.loaded;
    if (problems.length > 0) throw new Failure(problems);
    return this.root.force() as MergedTable;
  }

  scopeOf(module: Module): ModuleScope {
    let scope = this.scopes.get(module);
    if (!scope) {
      const { types, numeric } = this.program.checked(module);
      scope = new ModuleScope(this, module, types, numeric);
      this.scopes.set(module, scope);
    }
    return scope;
  }

  given(option: Field): Json | undefined {
    return this.loaded.given.get(option);
  }
}

function findOption(root: Type, path: readonly string[], builtin = false): Field | undefined {
  let field: Field | undefined;
  for (const key of path) {
    const group = field?.type ?? root;
    field = isGroup(group) ? (builtin && group.hidden?.get(key)) || group.fields.get(key) : undefined;
    if (!field) return undefined;
  }
  return field;
}
