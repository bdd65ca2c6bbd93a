// Builds dist/: the bundles, the library with its types, the parsed built-in modules, and code caches warmed by real commands.
// It also writes the type of the config, which only the type checker reads.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type BuildOptions, build as esbuild, type Plugin } from "esbuild";
import ts from "typescript";
import { updateLock } from "../applier/state/lock-file.ts";
import { prepareBuiltins, storeBuiltins } from "../compiler/index.ts";
import { packageRoot } from "../target/assets.ts";
import { printConfigType } from "./config-type.ts";
import { noticesFor } from "./notices.ts";

process.chdir(packageRoot);
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
const builtins = prepareBuiltins("modules");
storeBuiltins(builtins, "dist");
writeFileSync("generators/config/generated.ts", printConfigType(builtins));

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

const bundled = new Set<string>();

async function build(options: BuildOptions): Promise<void> {
  const { metafile } = await esbuild({ ...common, ...options, metafile: true });
  for (const { inputs } of Object.values(metafile.outputs))
    for (const [path, { bytesInOutput }] of Object.entries(inputs)) if (bytesInOutput > 0) bundled.add(path);
}

// Few runs need these, so each is a file of its own that the others never read.
const apart = {
  yaml: "yaml.cjs",
  "smol-toml": "toml.cjs",
  "@viz-js/viz": "viz.cjs",
  "handlebars/dist/cjs/handlebars.js": "handlebars.cjs",
  "age-encryption": "age.cjs",
  "@noble/curves/ed25519.js": "ed25519.cjs",
  sshpk: "sshpk.cjs",
  execa: "execa.cjs",
  "vscode-languageserver/node": "languageserver.cjs",
};
for (const [library, file] of Object.entries(apart)) await build({ entryPoints: [library], outfile: `dist/${file}` });

await build({
  entryPoints: ["operations/library/index.ts"],
  outfile: "dist/index.js",
  format: "esm",
  banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
});
for (const name of ["index", "types"]) {
  const { outputText } = ts.transpileDeclaration(readFileSync(`operations/library/${name}.ts`, "utf8"), {});
  writeFileSync(`dist/${name}.d.ts`, outputText.replaceAll('"./types.ts"', '"./types.js"'));
}

function bundle(outfile: string, ...plugins: Plugin[]): Promise<void> {
  return build({
    entryPoints: ["cli/main.ts"],
    outfile,
    plugins,
    alias: Object.fromEntries(Object.entries(apart).map(([library, file]) => [library, `#dist/${file}`])),
    external: ["#dist/*"],
    define: { "import.meta.url": "bundleUrl" },
    // bin/hostc.cjs calls this function.
    banner: {
      js: '(function (require, bundle, endShortRun) { "use strict"; const bundleUrl = require("node:url").pathToFileURL(bundle).href;',
    },
    footer: { js: "})" },
  });
}

await bundle("dist/hostc.cjs");
// bin/hostc.cjs runs this smaller one for `check` and `eval`, so it never asks for another command's code.
await bundle("dist/compile.cjs", {
  name: "compile only",
  setup(build) {
    build.onResolve({ filter: /^\.\.\/commands\// }, ({ path }) =>
      /\/(check|eval)\.ts$/.test(path) ? undefined : { external: true },
    );
  },
});

writeFileSync("dist/THIRD-PARTY-NOTICES.txt", noticesFor(bundled));

// V8 compiles a function when it is first called, so each cache is taken after runs that call most of what it needs.
const scratch = mkdtempSync(join(tmpdir(), "hostc-build-"));
const warm = `const { saveCache } = require("./bin/hostc.cjs"); process.on("exit", saveCache);`;
try {
  const hosts = join(scratch, "hosts");
  cpSync("hosts", hosts, { recursive: true });
  updateLock(hosts, "nas", { ids: { "user:example": 1000 }, values: { example: "" } });
  for (const command of ["check", "apply", "apply"]) {
    const target = command === "apply" ? ["--root", join(scratch, "root")] : [];
    execFileSync(process.execPath, ["-e", warm, "hostc", command, join(hosts, "nas.hc"), ...target], { stdio: "pipe" });
  }
} finally {
  rmSync(scratch, { recursive: true });
}
