// `npm run bench` takes every measurement, and `npm run bench -- NAME…` only those.

import { cpus } from "node:os";
import { removeScratchFolders } from "../test/support/hostc.ts";
import * as apply from "./apply.ts";
import * as check from "./check.ts";
import * as compile from "./compile.ts";
import * as editor from "./editor.ts";
import * as growth from "./growth.ts";
import * as installed from "./installed.ts";
import { header } from "./measure.ts";
import * as realistic from "./realistic.ts";
import * as size from "./size.ts";

const files = [check, compile, growth, editor, apply, realistic, size, installed];

const all = new Map(files.flatMap(({ measurements }) => Object.entries(measurements)));
const names = process.argv.slice(2);
const unknown = names.filter((name) => !all.has(name));
if (unknown.length > 0) {
  console.error(`error: no measurement is named ${unknown.join(" or ")}; there are ${[...all.keys()].join(", ")}`);
  process.exit(64);
}

console.log(`Medians on ${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}\n\n${header}`);
try {
  for (const [name, measure] of all)
    if (names.length === 0 || names.includes(name)) for (const row of await measure()) console.log(row);
} finally {
  removeScratchFolders();
}
