import { expect, it } from "vitest";
import { describeDifferences } from "../../applier/run/verify.ts";

const step = (stage: string, kind: string, name: string, ...details: string[]) => ({
  stage,
  changes: [{ action: "update", kind, name, details }],
});
const plan = (steps: object[], ...deferred: string[]) => ({
  steps,
  refused: [],
  deferred: deferred.map((name) => ({ kind: "pool", name, reason: "" })),
});
const widen = step("volumes", "array", "five", "widen from 3 to 4 members");
const grow = step("volumes", "filesystem", "/srv", "grow from 92 MiB to fill its device");
const open = step("volumes", "LUKS volume", "tank", "open it");
const bring = step("pools", "pool", "tank", "import it");
const file = (detail: string) => step("write", "file", "/etc/a", detail);

it.each([
  ["growth that an array has made possible", plan([widen]), plan([grow]), []],
  ["growth that was planned and did not happen", plan([grow]), plan([grow]), ["/srv"]],
  ["a changed file beside new growth", plan([widen]), plan([grow, file("mode")]), ["/etc/a"]],
  ["a pool in a volume that was opened", plan([open], "tank"), plan([bring, step("units", "unit", "x")]), []],
  ["a volume that did not open", plan([open], "tank"), plan([open], "tank"), ["tank"]],
  ["a file of the run beside that pool", plan([open, file("text")], "tank"), plan([bring, file("mode")]), ["/etc/a"]],
  ["a pool that the run has lost", plan([file("text")], "other"), plan([bring], "other"), ["tank"]],
  ["a file, where only files were looked at", plan([file("text")], "tank"), plan([file("mode")]), ["/etc/a"]],
])("judges %s", (_, done, again, names) => {
  const lines = describeDifferences(done, again)?.split("\n") ?? [];
  expect(lines.map((line) => / (\S+) differs/.exec(line)?.[1])).toEqual(names);
});
