import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { readLock, updateLock } from "../../applier/state/lock-file.ts";
import { lockPath } from "../../applier/state/lock-format.ts";

const folder = mkdtempSync(join(tmpdir(), "hostc-lock-"));
afterAll(() => rmSync(folder, { recursive: true }));

test("a lock gives back what was written to it", () => {
  const nas = { hostId: "0123abcd", ids: { "user:a": 900 }, keys: { ssh: "ssh-ed25519 AAAA" } };
  updateLock(folder, "nas", nas);
  updateLock(folder, "web", { machineId: "0".repeat(32) });
  expect(Object.fromEntries(readLock(folder))).toEqual({ nas, web: { machineId: "0".repeat(32), ids: {}, keys: {} } });
});

test("a package's account stays in the lock until another has its id", () => {
  const home = { group: "a", groups: ["adm"], home: "/var/lib/a", homeMode: "0750", shell: "/bin/sh" };
  const first = { "user:a": { id: 101, ...home }, "user:b": { id: 102 }, "group:b": { id: 102 } };
  updateLock(folder, "db", { accounts: first });
  expect(updateLock(folder, "db", { accounts: first })).toBe(false);
  updateLock(folder, "db", { accounts: { "user:c": { id: 102 } } });
  expect(Object.keys(readLock(folder).get("db").accounts)).toEqual(["group:b", "user:a", "user:c"]);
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
])("%s is refused", (text) => {
  writeFileSync(lockPath(folder), text);
  expect(() => readLock(folder)).toThrow(/is damaged: .*(JSON|Invalid \w+: |Invalid key)|has format 2/);
});
