import { readdirSync } from "node:fs";
import { dirname, join, posix, resolve, sep } from "node:path";
import { type Diagnostic, DiagnosticError } from "../../lang/diagnostic.ts";
import { parse } from "../../lang/parse.ts";
import type { Statement } from "../../lang/syntax.ts";
import { Schema } from "../check/schema.ts";
import { listNames, toDiagnostic } from "../problem.ts";
import { type Expansion, expandImports } from "./expand.ts";
import { readText, type Unreadable } from "./files.ts";
import { Module } from "./module.ts";

export const BUILTIN_PREFIX = "<hostc>/";
const HELPERS = `${BUILTIN_PREFIX}lib/`;

/** The built-in modules, parsed and checked. */
export interface BuiltinModules {
  modules: BuiltinModule[];
  /** Their source, by path. */
  texts: Record<string, string>;
  /** Their static errors, which every host reports. */
  diagnostics: Diagnostic[];
  /** A build adds these two. Without them, every statement is evaluated and each template is compiled when it is used. */
  idleness?: Idleness | undefined;
  /** Handlebars' code for each template, by the template's text. */
  templates?: Record<string, string> | undefined;
}

/** See `builtin-rules.ts`. */
export interface Idleness {
  /** Sets of options, by the numbers of `optionsIn`. */
  sets: number[][];
  /** For each option, the set without which it has the value that it has on an empty host. */
  options: (number | null)[];
}

export type Declaration = Extract<Statement, { kind: "import" | "option" | "type" | "let" }>;

/** A top-level statement that defines or checks something. */
export interface Action {
  readonly statement: Statement;
  /** How many imports come before it. */
  readonly part: number;
  /** It does nothing on a host that sets no option of this set of `Idleness`. */
  readonly idleUnless?: number | undefined;
}

function isDeclaration(statement: Statement): statement is Declaration {
  return ["import", "option", "type", "let"].includes(statement.kind);
}

function actionsOf(statements: readonly Statement[]): Action[] {
  let part = 0;
  return statements.flatMap((statement) => {
    if (statement.kind === "import") part++;
    return isDeclaration(statement) ? [] : { statement, part };
  });
}

export interface BuiltinModule {
  /** Relative to the folder of the built-in modules, with `/` between the parts. */
  path: string;
  mentionsFleet: boolean;
  declarations: Declaration[];
  actions: Action[];
  /** The checker's `NumericKinds`. */
  numeric: [number, string][];
}

/** Parses and checks every `.hc` file under a folder. They cannot see a user's options, so one check serves all hosts. */
export function loadBuiltins(dir: string): BuiltinModules {
  const paths = readdirSync(dir, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".hc"))
    .map((path) => path.replaceAll(sep, "/"))
    .sort();
  const modules = paths.map((path) => {
    const decoded = readText(join(dir, path));
    if (!("text" in decoded)) throw new DiagnosticError([toDiagnostic({ ...decoded, places: [] })]);
    const tree = decoded.fault ? { statements: [], skipped: [], faults: [decoded.fault] } : parse(decoded.text);
    return new Module(BUILTIN_PREFIX + path, decoded.text, tree, dir, true);
  });
  const expansion = linkBuiltins(modules);
  const schema = new Schema(expansion.modules);
  const checks = modules.map((module) => schema.checker(module).run());
  return {
    modules: modules.map(({ name, mentionsFleet, statements }, index) => ({
      path: name.slice(BUILTIN_PREFIX.length),
      mentionsFleet,
      declarations: statements.filter(isDeclaration),
      actions: actionsOf(statements),
      numeric: [...(checks[index]?.numeric ?? [])],
    })),
    texts: Object.fromEntries(modules.map(({ name, text }) => [name.slice(BUILTIN_PREFIX.length), text])),
    diagnostics: [...expansion.problems, ...schema.problems, ...checks.flatMap((check) => check.problems)].map(
      toDiagnostic,
    ),
  };
}

/** The module has only its declarations. Its actions are for `BuiltinRules`. */
export function reviveBuiltin(
  { path, mentionsFleet, declarations }: BuiltinModule,
  all: BuiltinModules,
  dir: string,
): Module {
  return new Module(
    BUILTIN_PREFIX + path,
    () => all.texts[path] ?? "",
    { statements: declarations, faults: [], skipped: [] },
    resolve(dir, dirname(path)),
    true,
    mentionsFleet,
  );
}

/** A built-in module by the name that diagnostics give it, such as `<hostc>/lib/shell.hc`. */
export function findBuiltin(modules: readonly Module[], name: string): Module | Unreadable {
  for (const module of modules) if (module.name === name) return module;
  const helpers = modules.map((module) => module.name).filter((each) => each.startsWith(HELPERS));
  return {
    code: "import",
    message: `there is no built-in module \`${name}\``,
    help: `the helpers are ${listNames(helpers)}`,
  };
}

export function linkBuiltins(modules: readonly Module[]): Expansion {
  const byName = new Map(modules.map((module) => [module.name, module]));
  return expandImports(modules, (module) =>
    module.link((file) => {
      const name = file.startsWith(BUILTIN_PREFIX) ? file : posix.join(posix.dirname(module.name), file);
      return byName.get(name) ?? findBuiltin(modules, name);
    }),
  );
}
