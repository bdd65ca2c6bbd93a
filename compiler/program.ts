/** From a host's files to something that can be evaluated, sharing with other hosts all that can be shared. */

import type { Diagnostic } from "../lang/diagnostic.ts";
import type { NumericKinds } from "./check/environment.ts";
import { Schema } from "./check/schema.ts";
import type { ModuleChecker } from "./check/statements.ts";
import { BUILTIN_PREFIX, type BuiltinModules, findBuiltin, linkBuiltins, reviveBuiltin } from "./load/builtins.ts";
import { expandImports, type Stretch } from "./load/expand.ts";
import type { ModuleFiles } from "./load/files.ts";
import type { Module } from "./load/module.ts";
import { type Check, RuleIndex, rulesOf } from "./merge/rules.ts";
import type { Problem } from "./problem.ts";
import type { TypeScope } from "./types/resolve.ts";

/** What the checker found out about a module that its evaluation needs. */
export interface Checked {
  types: TypeScope;
  numeric: NumericKinds;
}

export interface Program {
  readonly builtinErrors: readonly Diagnostic[];
  /** The static errors in the user's files, in source order. */
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];
  readonly schema: Schema;
  /** The user's files. */
  readonly modules: readonly Module[];
  /** In source order, the built-in modules first. Empty if a file did not load. */
  readonly rules: readonly RuleIndex[];
  checked(module: Module): Checked;
  checks(): Check[];
}

function indexesOf(stretches: readonly Stretch[]): RuleIndex[] {
  return stretches
    .map(({ module, part }) => rulesOf(module).parts[part])
    .filter((index): index is RuleIndex => index !== undefined && index.rules.length > 0);
}

export class Programs {
  private readonly builtins = new Map<Module, NumericKinds>();
  private readonly builtinSchema: Schema;
  private readonly builtinRules: RuleIndex;
  private readonly builtinErrors: Diagnostic[];
  private readonly sharedSchemas = new Map<string, Schema>();

  constructor(
    builtins: BuiltinModules,
    builtinsDir: string,
    private readonly files: ModuleFiles,
  ) {
    for (const module of builtins.modules)
      this.builtins.set(reviveBuiltin(module, builtins, builtinsDir), new Map(module.numeric));
    const { modules, stretches } = linkBuiltins([...this.builtins.keys()]);
    this.builtinSchema = new Schema(modules);
    this.builtinRules = new RuleIndex(indexesOf(stretches).flatMap((index) => index.rules));
    this.builtinErrors = builtins.diagnostics;
  }

  build(own: Module, extra: readonly Module[]): Program {
    const { modules, stretches, problems } = expandImports([own, ...extra], (module) => this.link(module));
    const { schema, shared } = this.schemasFor(own, modules, problems.length > 0);
    const checkers = new Map<Module, ModuleChecker>();
    // Imports nested too deeply leave modules out, and what is left would only give misleading errors.
    for (const module of problems.some(({ code }) => code === "limit") ? [] : modules) {
      // A shared file that is sound without the host's own declarations is sound with them.
      const common = module === own ? undefined : shared.checker(module).run();
      checkers.set(module, common?.problems.length === 0 ? common : schema.checker(module).run());
    }
    const found = [...problems, ...schema.problems, ...[...checkers.values()].flatMap((checker) => checker.problems)];
    const fileOf = ({ places: [first] }: Problem): number => (first ? modules.indexOf(first.module) : 0);
    found.sort((a, b) => fileOf(a) - fileOf(b) || (a.places[0]?.start ?? 0) - (b.places[0]?.start ?? 0));
    return {
      builtinErrors: this.builtinErrors,
      problems: found,
      warnings: [...checkers.values()].flatMap((checker) => checker.warnings),
      schema,
      modules,
      rules: problems.length > 0 ? [] : [this.builtinRules, ...indexesOf(stretches)],
      checked: (module) => {
        const checker = checkers.get(module);
        if (checker) return { types: checker.schema.types, numeric: checker.numeric };
        return { types: this.builtinSchema.types, numeric: this.builtins.get(module) ?? new Map() };
      },
      checks: () => [...this.builtins.keys(), ...modules].flatMap((module) => rulesOf(module).checks),
    };
  }

  private link(module: Module): void {
    module.link((file) =>
      file.startsWith(BUILTIN_PREFIX)
        ? findBuiltin([...this.builtins.keys()], file)
        : this.files.loadFrom(module, file),
    );
  }

  /** The host's schema, and the part of it that comes from shared files, which other hosts are likely to have too. */
  private schemasFor(own: Module, modules: readonly Module[], broken: boolean): { schema: Schema; shared: Schema } {
    const others = modules.filter((module) => module !== own);
    const ownTypes = own.statements.filter((statement) => statement.kind === "type");
    if (broken || ownTypes.some(({ name }) => others.some(({ text }) => text.includes(name.name)))) {
      const schema = new Schema([...others, own], this.builtinSchema);
      return { schema, shared: schema };
    }
    const declaring = others.filter((module) => module.declares);
    const key = declaring.map(({ id }) => id).join();
    const shared = this.sharedSchemas.get(key) ?? new Schema(declaring, this.builtinSchema);
    this.sharedSchemas.set(key, shared);
    const schema = own.declares ? new Schema([own], shared) : shared;
    return { schema, shared: schema.hides ? schema : shared };
  }
}
