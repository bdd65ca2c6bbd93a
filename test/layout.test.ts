import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { repository } from "./support/hostc.ts";

/** Each imports only from those before it. `applier` stands for the files at the top of that folder. */
const order = [
  ...["lang", "compiler", "generators", "target"],
  ...["state", "plan", "generations", "package-accounts", "resources", "run"].map((name) => `applier/${name}`),
  ...["applier", "operations", "lsp", "cli"],
];

const rankOf = (file: string) => order.findIndex((folder) => file.startsWith(`${folder}/`));

const sources = order
  .filter((folder) => !folder.includes("/"))
  .flatMap((folder) =>
    readdirSync(join(repository, folder), { recursive: true, encoding: "utf8" }).map((name) => join(folder, name)),
  )
  .filter((file) => /\.c?ts$/.test(file))
  .map((file) => {
    const text = readFileSync(join(repository, file), "utf8");
    return {
      file,
      text,
      imports: [...text.matchAll(/(?:from |import\(?|require\()\s*"([^"]+)"/g)].map(([, name]) => name),
    };
  });

it("lets each folder import only from those before it", () => {
  const wrong = sources.flatMap(({ file, imports }) =>
    imports
      .filter((name) => name.startsWith(".") && rankOf(join(dirname(file), name)) > rankOf(file))
      .map((name) => `${file}: ${name}`),
  );
  expect([sources.length > 300, wrong]).toEqual([true, []]);
});

it("has no folder in applier/ that is not in that order", () => {
  const folders = readdirSync(join(repository, "applier"), { withFileTypes: true }).filter((each) =>
    each.isDirectory(),
  );
  expect(folders.map(({ name }) => `applier/${name}`).filter((folder) => !order.includes(folder))).toEqual([]);
});

it("reads built-in options only through their type", () => {
  const untyped = /\.(get|isSet)\(\["|\.forBuiltins/;
  const users = sources.filter(({ file, text }) => !file.startsWith("compiler/") && untyped.test(text));
  expect(users.map(({ file }) => file).sort()).toEqual(["generators/config/index.ts", "generators/context.ts"]);
});

it("verifies a run with every resource that tells others what to expect", () => {
  const leftOut = sources.filter(
    ({ file, text }) => file.startsWith("applier/resources/") && /^ {2}unverified: true/m.test(text),
  );
  expect([
    leftOut.length > 0,
    leftOut.filter(({ text }) => text.includes("planner.tell(")).map(({ file }) => file),
  ]).toEqual([true, []]);
});

it("keeps Chevrotain in lang/", () => {
  const users = sources.filter(({ imports }) => imports.some((name) => name.includes("chevrotain")));
  expect(new Set(users.map(({ file }) => file.split("/")[0]))).toEqual(new Set(["lang"]));
});

const inFolder = (folder: string) => sources.filter(({ file }) => file.startsWith(`${folder}/`));

it("keeps operations/ away from the terminal and the command line", () => {
  const terminal =
    /\bconsole\.\w+\(|process\.(std(in|out|err)|argv|exit)|\/dev\/tty|"inherit"|"node:(tty|readline)|"(commander|picocolors)"|\b(writeSync|writeFileSync|readFileSync|readSync|fstatSync)\([012]\b/;
  const wrong = inFolder("operations").flatMap(({ file, text }) => (terminal.test(text) ? [file] : []));
  expect([inFolder("operations").length > 50, wrong]).toEqual([true, []]);
  expect(inFolder("cli").filter(({ text }) => terminal.test(text)).length).toBeGreaterThan(5);
});

it("lets cli/ take only types from applier/, and open no connection", () => {
  const wrong = inFolder("cli").flatMap(({ file, text }) =>
    [...text.replace(/^import type [^;]*;/gm, "").matchAll(/"[./]*\/(applier\/[^"]*|target\/connect\.ts)"/g)].map(
      ([name]) => `${file}: ${name}`,
    ),
  );
  expect([inFolder("cli").length > 20, wrong]).toEqual([true, []]);
});
