import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { packageRoot } from "../../applier/assets.ts";
import { parse } from "../../lang/parse.ts";
import { trim } from "../../scripts/bundle/trim.ts";

test("Chevrotain as the build trims it parses as the published one does", async () => {
  const { outputFiles } = await build({
    entryPoints: [join(packageRoot, "lang/parse.ts")],
    bundle: true,
    write: false,
    format: "iife",
    globalName: "bundled",
    plugins: [trim],
  });
  const bundled: typeof import("../../lang/parse.ts") = new Function(`${outputFiles[0]?.text}; return bundled;`)();
  const parseBundled = bundled.createParser({ validate: true });

  const folder = join(packageRoot, "modules");
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".hc"));
  const damage = ["", "“", "}", '"', "😀", "= ="];
  for (const name of names) {
    const text = readFileSync(join(folder, name), "utf8");
    const damaged = damage.map((piece, index) => {
      const at = Math.floor((text.length * (index + 1)) / (damage.length + 1));
      return text.slice(0, at) + piece + text.slice(at + 3);
    });
    for (const variant of [text, ...damaged])
      expect(JSON.stringify(parseBundled(variant)), name).toBe(JSON.stringify(parse(variant)));
  }
});
