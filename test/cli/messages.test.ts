// These go through the built program, whose bundle has to keep every character of the source.
import { expect, it } from "vitest";
import { hostc, scratchFolder } from "../support/hostc.ts";

async function check(files: Record<string, string>) {
  const { status, stderr } = await hostc(["check", "box.hc"], { cwd: scratchFolder(files) });
  expect(status).toBe(1);
  return stderr;
}

it.each([
  ["time.zone = “UTC”", "typographic quote `“` (U+201C)", "type a plain `\"` or `'`"],
  ["time.zone = ″UTC″", "typographic quote `″` (U+2033)", "type a plain `\"` or `'`"],
  ['time.zone = "UTC”', "never closed", 'a typographic quote does not end a string; type a plain `"`'],
  ["time.zone = 'UTC’", "never closed", "a typographic quote does not end a string; type a plain `'`"],
  ["sysctl.a = –1", "typographic dash `–` (U+2013)", "type a plain `-`"],
  ["time.zone = âb", "unexpected character `â`", "quote other keys"],
  [
    'a = 1\n<<<<<<< HEAD\ntime.zone = "A"\n=======\ntime.zone = "B"\n>>>>>>> theirs\n',
    "box.hc:2:1: error[syntax]: this file has an unresolved merge conflict",
    "delete those that start with `<<<<<<<`",
  ],
])("names the cause and the repair of %j", async (source, cause, repair) => {
  const said = await check({ "box.hc": source });
  expect(said).toContain(cause);
  expect(said).toContain(repair);
});

it("names a merge conflict in the lock file", async () => {
  const lock =
    '{\n  "format": 1,\n  "hosts": {\n<<<<<<< HEAD\n    "a": {}\n=======\n    "b": {}\n>>>>>>> theirs\n  }\n}\n';
  expect(await check({ "box.hc": "", "hostc.lock": lock })).toMatch(
    /hostc.lock has an unresolved merge conflict, from line 4\n.*help: keep the entries of both sides/,
  );
});
