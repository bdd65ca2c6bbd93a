import { existsSync, statSync } from "node:fs";
import { parseOptionPath, stringifyJson } from "../../compiler/index.ts";
import { type FleetOptions, forEachHost, openFleet } from "../../operations/fleet.ts";
import { exitStatus, type Output } from "../output.ts";

/** The last word is an option unless it is a host file, or a folder written with a slash. */
function splitArguments(words: string[]): { paths: string[]; option: string[] } {
  const last = words.at(-1) ?? "";
  const isHost = words.length === 1 || ((last.endsWith(".hc") || last.includes("/")) && existsSync(last));
  return isHost ? { paths: words, option: [] } : { paths: words.slice(0, -1), option: parseOptionPath(last) };
}

const MEMBERS_AT_ONCE = 16;

function printObject(members: readonly string[], output: Output): void {
  output.printWhole("{");
  for (let from = 0; from < members.length; from += MEMBERS_AT_ONCE) {
    const to = from + MEMBERS_AT_ONCE;
    output.printWhole(members.slice(from, to).join(",\n") + (to < members.length ? "," : ""));
  }
  output.printWhole("}");
}

export async function evaluate(words: string[], options: FleetOptions, output: Output): Promise<number> {
  const { paths, option } = splitArguments(words);
  const { hosts } = await openFleet(paths, options, output);
  const single = paths.length === 1 && paths.every((path) => !statSync(path).isDirectory());
  // Each value becomes text at once, which takes far less memory.
  const texts = forEachHost(hosts, (host) => {
    const value = host.get(option);
    host.release();
    return single ? stringifyJson(value, 2) : `  ${JSON.stringify(host.name)}: ${stringifyJson(value, 2, 1)}`;
  });
  if (single) output.printWhole(texts.join(""));
  else printObject(texts, output);
  return exitStatus.success;
}
