// Paths into the config, as types. generated.ts is not in git: `scripts/setup.sh` writes it when a module has changed.
import type { Config } from "./generated.ts";

type KeyOf<Value> = [Value] extends [Record<string, unknown>] ? keyof Value & string : never;

/** `Path` up to its first wrong key, and there the keys that would be right. */
type Corrected<Value, Path> = Path extends readonly [infer Key, ...infer Rest]
  ? [Key] extends [KeyOf<Value>]
    ? [Key, ...Corrected<Value[Key & keyof Value], Rest>]
    : [KeyOf<Value>, ...string[]]
  : Path extends readonly []
    ? []
    : never;

/** A parameter of this type takes only a path that the built-in modules declare. A map takes any string as its key. */
export type ConfigPath<Path extends readonly string[]> =
  Path extends Readonly<Corrected<Config, Path>> ? Path : Corrected<Config, Path>;

export type ValueAt<Path, Value = Config> = Path extends readonly [infer Key extends keyof Value, ...infer Rest]
  ? ValueAt<Rest, Value[Key]>
  : Value;
