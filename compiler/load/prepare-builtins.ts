/** What a build works out about the built-in modules, so that no command has to. */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { precompile } from "../eval/documents/template.ts";
import { type BuiltinModules, loadBuiltins } from "./builtins.ts";
import { readText } from "./files.ts";
import { withIdleness } from "./find-idle.ts";

export function prepareBuiltins(dir: string): BuiltinModules {
  const templates: Record<string, string> = {};
  for (const file of readdirSync(dir, { recursive: true, encoding: "utf8" }).sort()) {
    const found = file.endsWith(".hbs") ? readText(join(dir, file)) : undefined;
    if (found && "text" in found) templates[found.text] = precompile(found.text);
  }
  const builtins = loadBuiltins(dir);
  return { ...(builtins.diagnostics.length > 0 ? builtins : withIdleness(builtins, dir)), templates };
}
