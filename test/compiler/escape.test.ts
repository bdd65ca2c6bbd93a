import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { quote } from "../../compiler/escape/shell.ts";
import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";

test("a shell reads each quoted word back exactly", () => {
  const awkward = fc.string({ unit: fc.constantFrom(..."ab'\"\\$`!*?[]{}()<>|&;#~= \t\né-") });
  const words = fc.sample(awkward, { seed: 1, numRuns: 300 });
  const output = execFileSync("sh", ["-c", `printf '%s\\0' ${words.map(quote).join(" ")}`], { encoding: "utf8" });
  expect(output.split("\0").slice(0, -1)).toEqual(words);
});

test("only words that a shell could misread are quoted", () => {
  expect(["/a/b-c.d", "--id=1", "a@b:c", "", "A=1", "if"].map(quote)).toEqual([
    "/a/b-c.d",
    "--id=1",
    "a@b:c",
    "''",
    "'A=1'",
    "'if'",
  ]);
});

test.each([
  ["/", "-"],
  ["/var/lib/my-app/", "var-lib-my\\x2dapp"],
  ["/home/u/.ssh", "home-u-.ssh"],
  ["/.hidden//a b/./é", "\\x2ehidden-a\\x20b-\\xc3\\xa9"],
])("the unit of %s is %s", (path, expected) => {
  expect(escapeUnitPath(path)).toBe(expected);
});
