#!/usr/bin/env node
// Runs the bundle with a V8 code cache that the build made. V8 ignores a cache from another version of Node.
const { existsSync, readFileSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { setFlagsFromString } = require("node:v8");
const { Script } = require("node:vm");

const dist = join(__dirname, "../dist");
// All of a bundle and its cache is read and unpacked, used or not, so the commands that only compile have their own.
const small = join(dist, "compile.cjs");
const bundle = ["check", "eval"].includes(process.argv[2]) && existsSync(small) ? small : join(dist, "hostc.cjs");
const cache = `${bundle}.cache`;

if (!existsSync(bundle)) {
  console.error("error: hostc is not built; run `npm ci` in its folder");
  process.exit(1);
}

/** V8's usual flags; those for a run that ends within a second, as most do; and those for a longer one. */
const flags = {
  usual:
    "--interrupt-budget=67584 --semi-space-growth-factor=2 --parallel-scavenge --max-inlined-bytecode-size-cumulative=920 --no-always-sparkplug",
  short: [
    // Optimised code would not repay its making, unless a function is far hotter than usual.
    "--interrupt-budget=1000000",
    // A young generation that stays small reuses its pages, which is cheaper than faulting in new ones.
    "--semi-space-growth-factor=1",
    // There is then too little in it to share among threads.
    "--no-parallel-scavenge",
  ].join(" "),
  long: [
    // The compiler is many small functions. Compiled sooner and with less inlining, more of them are ready in time.
    "--always-sparkplug --interrupt-budget=30000 --max-inlined-bytecode-size-cumulative=300",
    "--semi-space-growth-factor=32 --parallel-scavenge",
  ].join(" "),
};
// These are the flags of Node 20's V8. Another would complain of a name that it does not know.
const tuned = process.versions.v8.startsWith("11.3.");
let length = "short";

function useFlags(which) {
  if (tuned) setFlagsFromString(flags[which]);
}

function endShortRun() {
  if (length === "long") return;
  length = "long";
  useFlags(length);
}

/** A code cache counts only under the flags that it was made with. That goes for those of Node's own modules too. */
function withUsualFlags(action) {
  useFlags("usual");
  try {
    return action();
  } finally {
    useFlags(length);
  }
}

const loaded = new Map();

function load(name) {
  if (!loaded.has(name))
    loaded.set(
      name,
      withUsualFlags(() => require(name.replace(/^#dist/, () => dist))),
    );
  return loaded.get(name);
}

const script = new Script(readFileSync(bundle, "utf8"), {
  filename: bundle,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
useFlags("short");
script.runInThisContext()(load, bundle, endShortRun);

module.exports = { script, saveCache: () => withUsualFlags(() => writeFileSync(cache, script.createCachedData())) };
