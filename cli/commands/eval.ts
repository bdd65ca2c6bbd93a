import { existsSync, statSync } from "node:fs";
import { parseOptionPath, stringifyJson } from "../../compiler/index.ts";
import { type FleetOptions, forEachHost, openFleet } from "../fleet.ts";
import { exitStatus, type Output } from "../output.ts";

/** The last word is an option unless it is a host file, or a folder written with a slash. */
function splitArguments(words: string[]): { paths: string[]; option: string[] } {
  const last = words.at(-1) ?? "";
  const isHost = words.length === 1 || ((last.endsWith(".hc") || last.includes("/")) && existsSync(last));
  return isHost ? { paths: words, option: [] } : { paths: words.slice(0, -1), option: parseOptionPath(last) };
}

export async function evaluate(words: string[], options: FleetOptions, output: Output): Promise<number> {
  const { paths, option } = splitArguments(words);
  const { hosts } = await openFleet(paths, options, output);
  const values = new Map(forEachHost(hosts, (host) => [host.name, host.get(option)] as const));
  const single = paths.length === 1 && paths.every((path) => !statSync(path).isDirectory());
  output.printWhole(stringifyJson(single ? ([...values.values()][0] ?? null) : values, 2));
  return exitStatus.success;
}
