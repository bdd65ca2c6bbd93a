import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { diagnosticsOf, evaluate } from "./support.ts";

const cases = readFileSync(new URL("../cases/merge.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

test.each(cases)("$name gives the answer of the NixOS module system", ({ files, value, error }) => {
  if (error) expect(diagnosticsOf(() => evaluate(files)).map(({ code }) => code)).toContain(error);
  else expect(evaluate(files)).toEqual(value);
});
