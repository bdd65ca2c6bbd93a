import { expect, test } from "vitest";
import { renderDiagnostic } from "../../lang/render.ts";
import { Source } from "../../lang/source.ts";
import { nearest } from "../../lang/suggest.ts";

function render(text, start, end, { color = false, message = "wrong" } = {}) {
  const spans = [new Source("a.hc", text).span(start, end)];
  return renderDiagnostic({ severity: "error", code: "type", message, spans }, () => text, { color });
}

test("the marker lines up under tabs and wide code points", () => {
  expect(render('x\n\t"😀" bad', 8, 11)).toBe('a.hc:2:7: error[type]: wrong\n2 |   "😀" bad\n  |       ^^^');
});

test("a long line is cut around the span", () => {
  const [, shown, marker] = render(`${"a".repeat(5000)}BAD${"z".repeat(5000)}`, 5000, 5003).split("\n");
  expect(shown.length).toBeLessThan(160);
  expect(shown.indexOf("BAD")).toBe(marker.indexOf("^^^"));
});

test("control characters in the source or the message never reach the terminal", () => {
  const output = render("\u001b[2J\u202e", 0, 1, { message: "one\ntwo\u0007" });
  expect(output.split("\n").slice(0, 2)).toEqual(["a.hc:1:1: error[type]: one two␇", "1 | ␛[2J\ufffd"]);
});

test("colour is only added on request", () => {
  expect(render("a", 0, 1, { color: true })).toContain("\u001b[1;31merror[type]");
});

test("a diagnostic without a place is one line", () => {
  const diagnostic = { severity: "warning", code: "assert", message: "hm", spans: [] };
  expect(renderDiagnostic(diagnostic, () => undefined, { color: false })).toBe("warning[assert]: hm");
});

test.each([
  ["dataset", "datasets"],
  ["enabel", "enable"],
  ["Port", "port"],
  ["colour", undefined],
  ["x", undefined],
])("the nearest name to %s is %s", (name, expected) => {
  expect(nearest(name, ["datasets", "enable", "port", "y"])).toBe(expected);
});
