// The one way for TypeScript to read a built-in option.
import { dirname } from "node:path";
import { type Host, isMap } from "../../compiler/index.ts";
import type { ConfigPath, ValueAt } from "./path.ts";
import { plainData } from "./plain-data.ts";

export type * from "./generated.ts";
export type { ConfigPath, ValueAt } from "./path.ts";
export { type SecretValue, secretText } from "./plain-data.ts";

/** Each call evaluates only what it needs, and throws `DiagnosticError` if that fails. */
export interface ConfigReader {
  /**
   * The value as `eval --json` shows it: maps and records are objects, sizes are bytes, durations are seconds,
   * a percent is "100%", and a secret is a `SecretValue`.
   */
  read<const Path extends readonly string[]>(...path: ConfigPath<Path>): ValueAt<Path>;
  /** A map's keys in source order, which an object forgets for keys that look like numbers. */
  keys<const Path extends readonly string[]>(...path: ConfigPath<Path>): string[];
  /** Whether any definition, other than a declared default, reaches the path or one beneath it. */
  isSet<const Path extends readonly string[]>(...path: ConfigPath<Path>): boolean;
  /** The absolute path of the file that an option names, relative to the module that sets it. */
  resolveFile<const Path extends readonly string[]>(...path: ConfigPath<Path>): string;
}

/**
 * A host's config as the built-in modules declare it. Where a user's module declares one of their names for itself,
 * this still gives the built-in option, which the user's files then cannot set. So the types hold on every host.
 */
export function configOf(host: Host): ConfigReader {
  const builtin = host.forBuiltins;
  const folder = dirname(host.file);
  return {
    // The compiler has checked the value against the declaration from which its type is generated.
    read: (...path) => plainData(builtin.get(path), folder) as never,
    keys(...path) {
      const value = builtin.get(path);
      return isMap(value) ? [...value.keys()] : [];
    },
    isSet: (...path) => builtin.isSet(path),
    resolveFile: (...path) => builtin.resolveFile(path),
  };
}
