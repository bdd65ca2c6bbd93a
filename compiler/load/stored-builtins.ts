/** The built-in modules as files in a build, so that no command has to parse them. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { BuiltinModules } from "./builtins.ts";

const TREES = "modules.json";
const TEXTS = "module-texts.json";

/** Leaves out the documentation, which no run reads, and the texts, which only a diagnostic needs. */
export function storeBuiltins(builtins: BuiltinModules, folder: string): void {
  const json = JSON.stringify(builtins, (key, value: unknown) =>
    key === "doc" || key === "texts" ? undefined : value,
  );
  // ASCII needs no decoding, and takes a byte a character in memory.
  const ascii = json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  writeFileSync(join(folder, TREES), ascii);
  writeFileSync(join(folder, TEXTS), JSON.stringify(builtins.texts));
}

export function readStoredBuiltins(folder: string): BuiltinModules {
  const { modules, diagnostics }: Omit<BuiltinModules, "texts"> = JSON.parse(
    readFileSync(join(folder, TREES), "latin1"),
  );
  let texts: BuiltinModules["texts"] | undefined;
  return {
    modules,
    diagnostics,
    get texts() {
      texts ??= JSON.parse(readFileSync(join(folder, TEXTS), "utf8")) as BuiltinModules["texts"];
      return texts;
    },
  };
}
