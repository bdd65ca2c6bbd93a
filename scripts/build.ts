// Builds dist/: the bundle, the parsed built-in modules, and a code cache warmed by real commands.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { packageRoot } from "../applier/assets.ts";
import { loadBuiltins } from "../compiler/index.ts";

process.chdir(packageRoot);
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
writeFileSync("dist/modules.json", JSON.stringify(loadBuiltins("modules")));

await build({
  entryPoints: ["cli/main.ts"],
  outfile: "dist/hostc.cjs",
  bundle: true,
  platform: "node",
  target: "node20",
  format: "cjs",
  charset: "ascii",
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: "external",
  define: { "import.meta.url": "bundleUrl" },
  // bin/hostc.cjs calls this function.
  banner: {
    js: '(function (require, bundle) { "use strict"; const bundleUrl = require("node:url").pathToFileURL(bundle).href;',
  },
  footer: { js: "})" },
  logLevel: "warning",
});

// V8 compiles a function when it is first called, so the cache is taken after a run that calls most of them.
const scratch = mkdtempSync(join(tmpdir(), "hostc-build-"));
const warm = `const { script, cache } = require("./bin/hostc.cjs");
process.on("exit", () => require("node:fs").writeFileSync(cache, script.createCachedData()));`;
try {
  for (const command of ["apply", "apply", "check"]) {
    const target = command === "apply" ? ["--root", scratch] : [];
    execFileSync(process.execPath, ["-e", warm, "hostc", command, "hosts/nas.hc", ...target], { stdio: "pipe" });
  }
} finally {
  rmSync(scratch, { recursive: true });
}
