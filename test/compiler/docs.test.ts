import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SIGNATURES } from "../../compiler/check/signatures.ts";
import { toJson } from "../../compiler/index.ts";
import { CODES } from "../../lang/diagnostic.ts";
import { project } from "./support.ts";

const page = readFileSync(new URL("../../docs/language.md", import.meta.url), "utf8");
const examples = Array.from(page.matchAll(/```hc\n(.*?)```\n\n```(json|text)\n(.*?)\n```/gs), (match) => ({
  line: page.slice(0, match.index).split("\n").length,
  source: match[1],
  format: match[2],
  expected: match[3],
}));

test("every example shows its outcome", () => {
  expect(examples).toHaveLength(page.split("```hc\n").length - 1);
});

test.each(examples)("the example on line $line", ({ source, format, expected }) => {
  const { host, render } = project(source);
  expect(render(host.check())).toBe(format === "text" ? expected : "");
  if (format === "json") expect(toJson(host.get([]))).toEqual(JSON.parse(expected));
});

test("every function and error code is documented", () => {
  for (const name of SIGNATURES.keys()) expect(page).toContain(`\`${name}(`);
  for (const code of CODES) expect(page).toContain(`| \`${code}\` |`);
});
