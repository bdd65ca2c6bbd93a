import { readdirSync } from "node:fs";
import { dirname, join, posix, resolve, sep } from "node:path";
import { type Diagnostic, DiagnosticError } from "../../lang/diagnostic.ts";
import { parse } from "../../lang/parse.ts";
import type { Statement } from "../../lang/syntax.ts";
import { Schema } from "../check/schema.ts";
import { toDiagnostic } from "../problem.ts";
import { type Expansion, expandImports } from "./expand.ts";
import { readText } from "./files.ts";
import { Module } from "./module.ts";

export const BUILTIN_PREFIX = "<hostc>/";

/** The built-in modules, parsed and checked. It is plain JSON, so that a build can store it. */
export interface BuiltinModules {
  modules: BuiltinModule[];
  /** Their source, by path. */
  texts: Record<string, string>;
  /** Their static errors, which every host reports. */
  diagnostics: Diagnostic[];
}

export interface BuiltinModule {
  /** Relative to the folder of the built-in modules, with `/` between the parts. */
  path: string;
  mentionsFleet: boolean;
  statements: Statement[];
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
      statements: [...statements],
      numeric: [...(checks[index]?.numeric ?? [])],
    })),
    texts: Object.fromEntries(modules.map(({ name, text }) => [name.slice(BUILTIN_PREFIX.length), text])),
    diagnostics: [...expansion.problems, ...schema.problems, ...checks.flatMap((check) => check.problems)].map(
      toDiagnostic,
    ),
  };
}

export function reviveBuiltin(
  { path, mentionsFleet, statements }: BuiltinModule,
  all: BuiltinModules,
  dir: string,
): Module {
  return new Module(
    BUILTIN_PREFIX + path,
    () => all.texts[path] ?? "",
    { statements, faults: [], skipped: [] },
    resolve(dir, dirname(path)),
    true,
    mentionsFleet,
  );
}

export function linkBuiltins(modules: readonly Module[]): Expansion {
  const byName = new Map(modules.map((module) => [module.name, module]));
  return expandImports(modules, (module) =>
    module.link(
      (file) =>
        byName.get(posix.join(posix.dirname(module.name), file)) ?? {
          code: "import",
          message: `there is no built-in module \`${file}\``,
        },
    ),
  );
}
