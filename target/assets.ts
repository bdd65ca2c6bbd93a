import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** Holds for this file and for the bundle in dist/: both lie one folder below the package. */
export const packageRoot: string = fileURLToPath(new URL("..", import.meta.url));

/** A shell script of the package, by its path there. */
export function asset(name: string): string {
  return readFileSync(packageRoot + name, "utf8");
}
