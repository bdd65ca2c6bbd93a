/** Takes out of the bundle what libraries do as they load and hostc has no use for. */

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Plugin } from "esbuild";

interface Patch {
  file: RegExp;
  edits: [from: string, to: string][];
}

const PATCHES: Patch[] = [
  {
    // Only subcommands that are programs of their own need it, and it brings `net` and `dgram` along.
    file: /commander[\\/]lib[\\/]command\.js$/,
    edits: [["require('node:child_process')", "undefined"]],
  },
  {
    // Reading `process.stdout` sets up a stream. The answer goes only to the default colours, which are unused.
    file: /picocolors\.js$/,
    edits: [["(p.stdout || {}).isTTY", "false"]],
  },
  {
    // A table of this formula's 65,536 values, filled at every start.
    file: /chevrotain[\\/]lib[\\/]src[\\/]scan[\\/]lexer\.js$/,
    edits: [
      [": charCodeToOptimizedIdxMap[charCode];", ": 255 + ~~(charCode / 255);"],
      ["initCharCodeToOptimizedIndexMap();", ""],
    ],
  },
];

function patched(path: string, { edits }: Patch): string {
  return edits.reduce(
    (text, [from, to]) => {
      if (!text.includes(from)) throw new Error(`${path} no longer has \`${from}\`; update scripts/bundle/trim.ts`);
      return text.replace(from, to);
    },
    readFileSync(path, "utf8"),
  );
}

export const trim: Plugin = {
  name: "trim",
  setup(build) {
    for (const patch of PATCHES)
      build.onLoad({ filter: patch.file }, ({ path }) => ({ contents: patched(path, patch) }));
    build.onResolve({ filter: /^lodash-es$/ }, () => ({ path: fileURLToPath(new URL("lodash.ts", import.meta.url)) }));
    // The two imports mean the same, but only from the second can esbuild drop what is unused, such as the locales.
    build.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace('import { z } from "zod"', 'import * as z from "zod"'),
      loader: "ts",
    }));
  },
};
