import { resolve } from "node:path";
import { readText } from "../../load/files.ts";
import type { Site } from "../site.ts";

/** The text of a file that is named relative to the calling module. */
export function readFile(name: string, site: Site): string {
  const { host, module } = site.scope.top;
  const path = resolve(module.directory, name);
  let text = host.shared.files.get(path);
  if (text === undefined) {
    const found = readText(path, name);
    if (!("text" in found)) return site.fail(found.code, found.message);
    if (found.fault) site.fail("syntax", `cannot read \`${name}\` as text: ${found.fault.message}`, found.fault.help);
    text = found.text;
    host.shared.files.set(path, text);
  }
  return text;
}
