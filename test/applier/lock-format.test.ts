import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { readLock, updateLock } from "../../applier/lock-file.ts";
import { lockPath, readPlainLock } from "../../applier/lock-format.ts";

const folder = mkdtempSync(join(tmpdir(), "hostc-lock-"));
afterAll(() => rmSync(folder, { recursive: true }));

test("a lock that hostc wrote is read alike with and without its schema", () => {
  rmSync(lockPath(folder), { force: true });
  updateLock(folder, "nas", { hostId: "0123abcd", ids: { "user:a": 900 }, keys: { ssh: "ssh-ed25519 AAAA" } });
  updateLock(folder, "web", { machineId: "0".repeat(32) });
  expect(readPlainLock(folder)).toEqual(readLock(folder));
});

test("a package's account stays in the lock until another has its id", () => {
  const home = { group: "a", groups: ["adm"], home: "/var/lib/a", homeMode: "0750", shell: "/bin/sh" };
  const first = { "user:a": { id: 101, ...home }, "user:b": { id: 102 }, "group:b": { id: 102 } };
  updateLock(folder, "db", { accounts: first });
  expect(updateLock(folder, "db", { accounts: first })).toBe(false);
  updateLock(folder, "db", { accounts: { "user:c": { id: 102 } } });
  expect(Object.keys(readLock(folder).get("db").accounts)).toEqual(["group:b", "user:a", "user:c"]);
  expect(readPlainLock(folder)).toEqual(readLock(folder));
});

const withEntry = (fields: object): string =>
  JSON.stringify({ format: 1, hosts: { a: { ids: {}, keys: {}, ...fields } } });

test.each([
  "{",
  "[]",
  '{"format":2,"hosts":{}}',
  '{"format":1,"hosts":[]}',
  '{"format":1,"hosts":{"a":null}}',
  withEntry({ hostId: "xyz" }),
  withEntry({ machineId: null }),
  withEntry({ ids: { a: 1.5 } }),
  withEntry({ accounts: { a: { id: 101 } } }),
  withEntry({ accounts: { "user:a": { id: 101, homeMode: "u+s" } } }),
  withEntry({ keys: { ssh: "two\nlines" } }),
])("%s is left to the schema, which refuses it", (text) => {
  writeFileSync(lockPath(folder), text);
  expect(readPlainLock(folder)).toBeUndefined();
  expect(() => readLock(folder)).toThrow();
});
