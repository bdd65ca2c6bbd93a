import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { knownHostsName, parseAddress } from "../../target/ssh.ts";
import { hostc, scratchFolder } from "../support/hostc.ts";

const cwd = scratchFolder({
  "fleet/a.hc": 'host.tags = ["web"]\npackages = ["curl"]',
  "fleet/b.hc": 'option unset: int\npackages = ["htop"]',
  "extra.hc": 'packages = after ["sl"]',
  "bad/one.hc": 'pakages = ["curl"]\nhost.port = "22"',
  "bad/two.hc": 'time.zone = "UTC"\ntime.zone = "Europe/Berlin"',
  "small.hc":
    'files."/etc/motd".text = "Welcome\\n"\ndirectories."/srv/data".mode = "0750"\npackages = ["curl", "htop"]',
  "taken/small/precious": "data",
  "root/etc/motd": "Debian\n",
  ssh_config: "Host *\n  ProxyCommand false\n",
});
const run = (...args: string[]) => hostc(args, { cwd });
const json = async (...args: string[]) => JSON.parse((await run(...args, "--json")).stdout);

describe("the command line", () => {
  it("evaluates a file to a value, and a folder to a map", async () => {
    expect(await json("eval", "fleet/a.hc", "packages")).toEqual(["curl"]);
    expect(await json("eval", "fleet", "packages", "--with", "extra.hc")).toEqual({
      a: ["curl", "sl"],
      b: ["htop", "sl"],
    });
    expect(await json("eval", "fleet", "host.name", "--tag", "web")).toEqual({ a: "a" });
    expect(await json("eval", "fleet/a.hc")).toMatchObject({ host: { name: "a" } });
  });

  it("reports the errors of all hosts in one run, as text and as JSON", async () => {
    const { status, stdout, stderr } = await run("check", "bad");
    expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
    await expect(stderr).toMatchFileSnapshot("golden/check.txt");
    const { diagnostics } = await json("check", "bad");
    expect(diagnostics.map(({ code }) => code)).toEqual(["unknown-option", "type", "conflict"]);
    expect(diagnostics[0].spans[0]).toMatchObject({ file: "bad/one.hc", line: 1, column: 1 });
    expect(await json("check", "fleet")).toEqual({ diagnostics: [] });
  });

  it("shows a plan that people can read", async () => {
    const { stdout } = await run("plan", "small.hc", "--root", "root");
    const asRoot = stdout.replace(/ {4}owner .*\n/, "").replace("3 deferred", "2 deferred");
    await expect(asRoot).toMatchFileSnapshot("golden/plan.txt");
  });

  it.each([
    [["frobnicate"]],
    [["check"]],
    [["build", "fleet"]],
    [["plan", "small.hc", "--local", "--root", "x"]],
    [["plan", "fleet", "--root", "x"]],
    [["plan", "small.hc", "--target", "a b"]],
    [["apply", "small.hc", "--root", ""]],
  ])("exits with 64 for %j, with JSON if asked", async (args) => {
    const { status, stdout } = await run(...args, "--json");
    expect(status).toBe(64);
    expect(JSON.parse(stdout).error.message).not.toBe("");
  });

  it.each([
    [["check", "missing.hc"], "missing.hc"],
    [["check", "fleet", "--tag", "db"], "no host has the tag db"],
    [["eval", "fleet/a.hc", "pakages"], "did you mean `packages`"],
    [["plan", "small.hc"], "small has no address"],
    [["plan", "small.hc", "--root", "/"], "use --local"],
    [["plan", "small.hc", "--root", "small.hc"], "is not a directory"],
    [["build", "small.hc", "--out", "taken"], "holds something other than an earlier build"],
    [["plan", "small.hc", "--target", "box.invalid", "--ssh-config", "ssh_config"], "cannot connect to box.invalid"],
    [["apply", "small.hc", "--target", "box.invalid", "--ssh-config", "ssh_config"], "pass --yes"],
  ])("fails clearly for %j", async (args, message) => {
    const { status, stderr } = await run(...args);
    expect(status).toBe(1);
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at |fault in hostc/m);
  });

  it("names a damaged lock file", async () => {
    const folder = scratchFolder({ "a.hc": "", "hostc.lock": '{ "format": 1, "hos' });
    expect((await run("check", folder)).stderr).toContain(`${join(folder, "hostc.lock")} is damaged`);
  });
});

describe("--target", () => {
  it.each([
    ["box", { host: "box", user: null, port: null }],
    ["ann@box.example:2200", { host: "box.example", user: "ann", port: 2200 }],
    ["root@[::1]:22", { host: "::1", user: "root", port: 22 }],
    ["root@fd00::2", { host: "fd00::2", user: "root", port: null }],
  ])("reads %s", (text, address) => expect(parseAddress(text)).toEqual(address));

  it.each([
    ["root@nas", "nas"],
    ["[::1]:22", "::1"],
    ["admin@nas:2200", "[nas]:2200"],
  ])("knows what ssh remembers %s as", (text, name) => expect(knownHostsName(parseAddress(text))).toBe(name));

  it.each(["", "@box", "box:0", "box:ssh", "-oProxyCommand=x"])("refuses %j", (text) => {
    expect(() => parseAddress(text)).toThrow("USER@ADDRESS");
  });
});
