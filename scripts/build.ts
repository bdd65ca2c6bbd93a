// Builds dist/: the bundles, the library with its types, the parsed built-in modules, and code caches warmed by real commands.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import ts from "typescript";
import { packageRoot } from "../applier/assets.ts";
import { loadBuiltins, storeBuiltins } from "../compiler/index.ts";
import { trim } from "./bundle/trim.ts";

process.chdir(packageRoot);
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
storeBuiltins(loadBuiltins("modules"), "dist");

const common: BuildOptions = {
  bundle: true,
  platform: "node",
  target: "node20",
  format: "cjs",
  charset: "ascii",
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: "external",
  logLevel: "warning",
};

// Few runs need these, so each is a file of its own that the others never read.
const apart = {
  yaml: "yaml.cjs",
  "smol-toml": "toml.cjs",
  "@viz-js/viz": "viz.cjs",
  "handlebars/dist/cjs/handlebars.js": "handlebars.cjs",
  "age-encryption": "age.cjs",
  "@noble/curves/ed25519.js": "ed25519.cjs",
  sshpk: "sshpk.cjs",
  "vscode-languageserver/node": "languageserver.cjs",
};
// `check` and `eval` need zod only for a lock file that hostc did not write.
const apartForCompile = { ...apart, zod: "zod.cjs" };
for (const [library, file] of Object.entries(apartForCompile))
  await build({ ...common, entryPoints: [library], outfile: `dist/${file}` });

await build({
  ...common,
  entryPoints: ["cli/library.ts"],
  outfile: "dist/index.js",
  format: "esm",
  banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
});
writeFileSync("dist/index.d.ts", ts.transpileDeclaration(readFileSync("cli/library.ts", "utf8"), {}).outputText);

function bundle(outfile: string, libraries: Record<string, string>, ...plugins: Plugin[]): Promise<unknown> {
  return build({
    ...common,
    entryPoints: ["cli/main.ts"],
    outfile,
    plugins: [trim, ...plugins],
    alias: Object.fromEntries(Object.entries(libraries).map(([library, file]) => [library, `#dist/${file}`])),
    external: ["#dist/*"],
    define: { "import.meta.url": "bundleUrl" },
    // bin/hostc.cjs calls this function.
    banner: {
      js: '(function (require, bundle, endShortRun) { "use strict"; const bundleUrl = require("node:url").pathToFileURL(bundle).href;',
    },
    footer: { js: "})" },
  });
}

await bundle("dist/hostc.cjs", apart);
// bin/hostc.cjs runs this smaller one for `check` and `eval`, so it never asks for another command's code.
await bundle("dist/compile.cjs", apartForCompile, {
  name: "compile only",
  setup(build) {
    build.onResolve({ filter: /^\.\.\/commands\// }, ({ path }) =>
      /\/(check|eval)\.ts$/.test(path) ? undefined : { external: true },
    );
  },
});

// V8 compiles a function when it is first called, so each cache is taken after runs that call most of what it needs.
const scratch = mkdtempSync(join(tmpdir(), "hostc-build-"));
const warm = `const { saveCache } = require("./bin/hostc.cjs"); process.on("exit", saveCache);`;
try {
  for (const command of ["check", "apply", "apply"]) {
    const target = command === "apply" ? ["--root", scratch] : [];
    execFileSync(process.execPath, ["-e", warm, "hostc", command, "hosts/nas.hc", ...target], { stdio: "pipe" });
  }
} finally {
  rmSync(scratch, { recursive: true });
}
