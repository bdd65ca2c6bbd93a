import { describe, expect, it } from "vitest";
import { findLongList } from "../../lang/long-list.ts";

const million = "1,".repeat(1_000_000);

describe("the search for a list that is too long", () => {
  it("finds the first item past the limit", () => {
    const threeItems = `["\\"]", '[', f(1, 2), `;
    expect(findLongList(`${threeItems}${million}]`)).toBe(threeItems.length + 2 * 999_997);
  });

  it.each([
    ["a list at the limit", `[${million} # more\n]`],
    ["a comment", `[ # ${million}1\n]`],
    ["a string", `["${million}1"]`],
    ["a raw string", `['''it's ${million}1''']`],
    ["a string after an interpolation", `["\${f("]")} ${million}1"]`],
    ["statements", `${million}1`],
  ])("passes %s", (_, text) => expect(findLongList(text)).toBeUndefined());
});
