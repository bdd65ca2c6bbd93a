/** From a host's files to something that can be evaluated, sharing with other hosts all that can be shared. */

import type { Diagnostic } from "../lang/diagnostic.ts";
import { BuiltinRules } from "./builtin-rules.ts";
import type { NumericKinds } from "./check/environment.ts";
import { Schema } from "./check/schema.ts";
import type { ModuleChecker } from "./check/statements.ts";
import {
  type Action,
  BUILTIN_PREFIX,
  type BuiltinModules,
  findBuiltin,
  linkBuiltins,
  reviveBuiltin,
} from "./load/builtins.ts";
import { expandImports, type Stretch } from "./load/expand.ts";
import type { ModuleFiles } from "./load/files.ts";
import type { Module } from "./load/module.ts";
import { type Check, type RuleIndex, rulesOf } from "./merge/rules.ts";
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
  readonly builtins: BuiltinRules;
  /** Those of the user's files, in source order. Undefined if a file did not load. */
  readonly rules: readonly RuleIndex[] | undefined;
  checked(module: Module): Checked;
  /** Those of the user's files. */
  checks(): Check[];
  /** Handlebars' code for a built-in template with this text. */
  precompiled(template: string): string | undefined;
}

function indexesOf(stretches: readonly Stretch[]): RuleIndex[] {
  return stretches
    .map(({ module, part }) => rulesOf(module).parts[part])
    .filter((index): index is RuleIndex => index !== undefined && index.rules.length > 0);
}

export class Programs {
  private readonly builtins = new Map<Module, NumericKinds>();
  private readonly builtinSchema: Schema;
  private readonly builtinRules: BuiltinRules;
  private readonly sharedSchemas = new Map<string, Schema>();

  constructor(
    private readonly stored: BuiltinModules,
    builtinsDir: string,
    private readonly files: ModuleFiles,
  ) {
    const actionsOf = new Map<Module, readonly Action[]>();
    for (const each of stored.modules) {
      const module = reviveBuiltin(each, stored, builtinsDir);
      this.builtins.set(module, new Map(each.numeric));
      actionsOf.set(module, each.actions);
    }
    const { modules, stretches } = linkBuiltins([...this.builtins.keys()]);
    this.builtinSchema = new Schema(modules);
    const actions = stretches.flatMap(({ module, part }) =>
      (actionsOf.get(module) ?? []).filter((action) => action.part === part).map((action) => ({ module, action })),
    );
    this.builtinRules = new BuiltinRules(actions, this.builtinSchema.root, stored.idleness);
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
      builtinErrors: this.stored.diagnostics,
      problems: found,
      warnings: [...checkers.values()].flatMap((checker) => checker.warnings),
      schema,
      modules,
      builtins: this.builtinRules,
      rules: problems.length > 0 ? undefined : indexesOf(stretches),
      checked: (module) => {
        const checker = checkers.get(module);
        if (checker) return { types: checker.schema.types, numeric: checker.numeric };
        return { types: this.builtinSchema.types, numeric: this.builtins.get(module) ?? new Map() };
      },
      checks: () => modules.flatMap((module) => rulesOf(module).checks),
      precompiled: (template) => {
        const { templates = {} } = this.stored;
        return Object.hasOwn(templates, template) ? templates[template] : undefined;
      },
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
