import { readdirSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { createColors } from "picocolors";
import { describe, expect, it } from "vitest";
import { readLock, updateLock } from "../../applier/state/lock-file.ts";
import { boardLines, type Row } from "../../cli/board.ts";
import { canariesOf, type Order, wavesOf } from "../../operations/apply/waves.ts";
import type { HostState } from "../../operations/frontend.ts";
import { sshCommand, unshared } from "../../target/ssh.ts";
import { needsAsking, withUserSettings } from "../../target/ssh-config.ts";
import { execute, missingTool } from "../lab/index.ts";
import { hostc, repository, scratchFolder, writeFiles } from "../support/hostc.ts";

describe("waves", () => {
  const hosts = ["a", "b", "c", "d", "7"];
  const canaries = (...words: string[]) => canariesOf(words, hosts);

  it.each<[Order, string]>([
    [{}, "abcd7"],
    [{ batch: { hosts: 2 } }, "ab cd 7"],
    [{ batch: { percent: 50 } }, "ab cd 7"],
    [{ batch: { percent: 1 } }, "a b c d 7"],
    [{ canaries: canaries("2") }, "ab cd7"],
    [{ canaries: canaries("9") }, "abcd7"],
    [{ canaries: canaries("7") }, "7 abcd"],
    [{ canaries: canaries("d,b", "c"), batch: { hosts: 1 } }, "bcd a 7"],
  ])("of %j are %s", (order, expected) => {
    expect(
      wavesOf(hosts, order)
        .map(({ names }) => names.join(""))
        .join(" "),
    ).toBe(expected);
  });

  it.each([
    [["--canary", "wbe"], "`wbe` is neither a host of this run nor a number above 0"],
    [["--canary", "web,1"], "either hosts or one number"],
    [["--batch", "101%"], "a share from 1% to 100%"],
    [["--parallel", "0"], "a whole number above 0"],
  ])("are refused for %j", async (flags, message) => {
    const cwd = scratchFolder({ "web.hc": "" });
    const { status, stderr } = await hostc(["apply", "web.hc", "--root", "root", ...flags], { cwd });
    expect([status, stderr]).toEqual([64, expect.stringContaining(message)]);
  });
});

describe("the board", () => {
  const row = (name: string, state: HostState, text: string = state): Row => ({ name, state, text, since: 0 });
  const draw = (rows: Row[], height: number) =>
    boardLines(rows, { rows: height, columns: 30 }, 3000, createColors(false));

  it("gives its few rows to the hosts that work or have failed", () => {
    const rows = [row("a", "done"), row("b", "failed"), row("c", "waiting"), row("db", "working"), row("e", "waiting")];
    expect(draw(rows, 4)).toEqual(["x b   failed", "| db  working (3 s)", "  and 2 waiting, 1 done"]);
    expect(draw(rows, 6)).toHaveLength(5);
  });

  it("keeps what a host says to one harmless line", () => {
    expect(draw([row("a", "failed", "\x1b[Hno\nmore"), row("b", "done", "x".repeat(50))], 9)).toEqual([
      "x a  \\x1b[Hno more",
      `+ b  ${"x".repeat(24)}`,
    ]);
  });
});

describe.skipIf(missingTool("ssh"))("the user's SSH configuration", () => {
  const folder = scratchFolder();
  writeFiles(folder, {
    plain: "# ConnectTimeout 1\nUser x",
    config: `Include ${folder}/parts/*.conf`,
    "parts/slow.conf": "Host slow\n ConnectTimeout 90\n ServerAliveCountMax 40\nHost *\n BatchMode yes",
  });
  const endpoint = (host: string, file = "config") => ({
    host,
    user: null,
    port: null,
    configFile: join(folder, file),
    options: [],
  });

  it("is put to ssh only if it may hold a time limit", () => {
    expect([needsAsking(endpoint("slow")), needsAsking(endpoint("slow", "plain"))]).toEqual([true, false]);
  });

  it.each([
    ["slow", ["connecttimeout 90", "serveralivecountmax 40", "serveraliveinterval 15"], 90],
    ["other", ["connecttimeout 30", "serveralivecountmax 8", "serveraliveinterval 15"], 15],
  ])("wins over the defaults for the host %s", async (host, expected, fresh) => {
    const settled = await withUserSettings(endpoint(host));
    const settings = async ([, ...words]: string[]) => (await execute(["ssh", "-G", ...words])).stdout.split("\n");
    expect(await settings(sshCommand(settled, "true"))).toEqual(expect.arrayContaining(expected));
    expect(await settings(sshCommand(unshared(settled), "true"))).toContain(`connecttimeout ${fresh}`);
  });
});

describe("the lock file", () => {
  it("loses nothing that several processes add at once", async () => {
    const folder = scratchFolder();
    const script = `import { updateLock } from "./applier/state/lock-file.ts";
for (let i = 0; i < 50; i++) updateLock(process.argv[1], process.argv[2] + i, { ids: { "user:x": i } });`;
    const add = (prefix: string) =>
      execute([process.execPath, "--import", "tsx", "--input-type=module", "-e", script, folder, prefix], {
        cwd: repository,
      });
    await Promise.all(["a", "b", "c"].map(add));
    expect(readLock(folder).size).toBe(150);
  });

  it("is written although a killed run left its draft", () => {
    const folder = scratchFolder({ "hostc.lock.new": "{" });
    utimesSync(join(folder, "hostc.lock.new"), 0, 0);
    expect(updateLock(folder, "a", { ids: { "user:x": 1 } })).toBe(true);
    expect(readdirSync(folder)).toEqual(["hostc.lock"]);
  });
});
