#!/usr/bin/env node
// Runs the bundle with the V8 code cache that the build made. V8 ignores a cache from another version of Node.
const { existsSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const bundle = join(__dirname, "../dist/hostc.cjs");
const cache = `${bundle}.cache`;

if (!existsSync(bundle)) {
  console.error("error: hostc is not built; run `npm ci` in its folder");
  process.exit(1);
}
const script = new Script(readFileSync(bundle, "latin1"), {
  filename: bundle,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
script.runInThisContext()(require, bundle);

module.exports = { script, cache };
