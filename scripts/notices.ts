/** The licences of the libraries that the build has bundled, which ask to be passed on with their code. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

interface Manifest {
  name: string;
  version: string;
  license?: string;
  homepage?: string;
}

/** What a package has compiled into itself, and does not carry the licence of. */
const COMPILED_IN: Readonly<Record<string, string>> = {
  "@viz-js/viz": `It holds Graphviz in object code, under the Eclipse Public License. The licence and the source are at
https://graphviz.org/license/ and https://gitlab.com/graphviz/graphviz. It also holds Expat, under the MIT licence:
https://github.com/libexpat/libexpat.`,
};

function noticeOf(folder: string): string {
  const { name, version, license, homepage }: Manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice|third-?party-?notices)/i.test(file))
    .sort()
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  if (!license && texts.length === 0) throw new Error(`${name} is bundled, and names no licence`);
  const heading = [`${name} ${version}`, license && `Licence: ${license}`, homepage].filter(Boolean).join("\n");
  return [heading, COMPILED_IN[name], ...texts].filter(Boolean).join("\n\n");
}

/** `inputs` are the paths of the bundled files. */
export function noticesFor(inputs: Iterable<string>): string {
  const folders = Array.from(inputs, (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []).flat();
  const notices = [...new Set(folders)].sort().map(noticeOf);
  const preface =
    "The files in this folder hold these libraries. Notices within their code are in the *.LEGAL.txt files.";
  return `${[preface, ...notices].join(`\n\n${"-".repeat(79)}\n\n`)}\n`;
}
