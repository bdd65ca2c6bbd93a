import { describe, expect, it } from "vitest";
import { parseElapse } from "../../../operations/status/calendar.ts";
import { parseDated, withSnapshots } from "../../../operations/status/datasets.ts";
import { refusesLogin } from "../../../operations/status/locked.ts";
import { parsePools } from "../../../operations/status/pools.ts";

const date = "Sun Mar  8 07:10:00 2026";
const time = Date.UTC(2026, 2, 8, 7, 10) / 1000;
const report = (name: string, scan: string, errors = "No known data errors") =>
  `  pool: ${name}\n state: ONLINE\n${scan}config:\n\n\tNAME STATE READ WRITE CKSUM\n\nerrors: ${errors}\n\n`;

describe("zpool status", () => {
  it.each([
    [`scrub repaired 0B in 00:10:00 with 0 errors on ${date}`, "finished", 0],
    [`scrub repaired 1.50M in 2 days 01:00:00 with 3 errors on ${date}`, "finished", 3],
    [`scrub in progress since ${date}\n\t1G scanned at 9M/s, 1G issued at 9M/s, 2G total`, "running", 0],
    [`scrub in progress since ${date}\n\t1G / 2G scanned at 9M/s, 0B / 2G issued`, "running", 0],
    [`scrub paused since ${date}\n\tscrub started on Sat Mar  7 01:00:00 2026`, "paused", 0],
    [`scrub canceled on ${date}`, "canceled", 0],
    [`resilvered 2G in 00:01:00 with 0 errors on ${date}`, "resilvered", 0],
    [`resilver in progress since ${date}`, "resilvering", 0],
    [
      `scrub canceled on Fri Feb 13 07:00:00 2026\n  scan: resilver (mirror-0) in progress since ${date}`,
      "resilvering",
      0,
    ],
  ])("reads the scan `%s`", (line, state, errors) => {
    const [pool] = parsePools("tank\tONLINE\t100\t7\n", report("tank", `  scan: ${line}\n`));
    expect(pool?.scan).toEqual({ state, time, errors });
  });

  it("keeps pools apart, and takes one that was never scanned or cannot be opened", () => {
    const status = report("a b", "", "2 data errors, use '-v' for a list") + report("a", "  scan: none requested\n");
    expect(parsePools("a\tUNAVAIL\t-\t-\na b\tONLINE\t100\t7\n", status)).toEqual([
      { name: "a", health: "UNAVAIL", size: null, allocated: null, scan: null, dataErrors: 0 },
      { name: "a b", health: "ONLINE", size: 100, allocated: 7, scan: null, dataErrors: 2 },
    ]);
  });

  it("does not take words that it does not know for `never`", () => {
    expect(() => parsePools("a\tONLINE\t1\t1\n", report("a", "  scan: polished\n"))).toThrow("polished");
  });
});

it("finds the newest snapshot by its time, and sanoid's apart", () => {
  const snapshots = parseDated("t/a b@by hand\t30\nt/a b@autosnap_b\t10\nt/a b@autosnap_a\t20\n");
  expect(withSnapshots(parseDated("t/a b\t5\n"), snapshots).get("t/a b")).toMatchObject({
    newest: { name: "by hand", created: 30 },
    newestAutomatic: { name: "autosnap_a", created: 20 },
  });
  expect(() => parseDated("t/a\t-\n")).toThrow("t/a");
});

it.each([
  ["    Next elapse: Sun 2026-03-08 07:10:00 UTC\n       From now: 1h left\n", time],
  ["    Next elapse: Sun 2026-03-08 08:10:00 CET\n       (in UTC): Sun 2026-03-08 07:10:00 UTC\n", time],
  ["    Next elapse: never\n", null],
])("reads the calendar's answer %j", (output, expected) => {
  expect(parseElapse(output)).toBe(expected);
});

it("tells a host's refusal from a jump host's", () => {
  const refusal = "root@a: Permission denied (publickey).\n";
  expect([refusal, `${refusal}Connection closed by UNKNOWN port 65535\n`].map(refusesLogin)).toEqual([true, false]);
});
