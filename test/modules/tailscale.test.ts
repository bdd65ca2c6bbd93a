import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { quote } from "../../compiler/escape/shell.ts";
import { compile, named, scratch, systemOf, textAt } from "../generators/harness.ts";

const standIn = `#!/bin/sh\nexec ${quote(process.execPath)} ${quote(join(import.meta.dirname, "model-tailscale.mjs"))} "$@"\n`;

const settledPrefs = {
  ControlURL: "https://controlplane.tailscale.com",
  RouteAll: false,
  ExitNodeID: "",
  ExitNodeIP: "",
  ExitNodeAllowLANAccess: false,
  CorpDNS: true,
  RunSSH: false,
  AdvertiseTags: ["tag:b", "tag:a"],
  Hostname: "",
  AdvertiseRoutes: null,
};
const exitNodes = { "100.64.0.7": "n1", "fd7a:115c:a1e0::7": "n1", "100.64.0.70": "n2" };

const source = (options: string) =>
  `tailscale { enable = true, authKey = secret("env:K"), tags = ["tag:a", "tag:b"], ${options} }`;

/** The host's scripts, run against a `tailscale` in this state. `stateFile` is the daemon's own. */
function node(state: string, { options = "", prefs = {}, hasKey = state !== "NeedsLogin", stateFile = "{}" } = {}) {
  const system = systemOf(source(options));
  const directory = scratch({
    tailscale: standIn,
    "tailscaled.state": stateFile,
    "node.json": JSON.stringify({
      state,
      hasKey,
      exitNodes,
      tagsOfKey: ["tag:a", "tag:b"],
      calls: [],
      prefs: { ...settledPrefs, ...prefs },
    }),
  });
  chmodSync(join(directory, "tailscale"), 0o755);
  const env = { PATH: `${directory}:/usr/bin:/bin` };
  const sh = (flags: string, script: string | null, input = "") => {
    const here = script?.replace("/var/lib/tailscale/", "./") ?? "exit 9";
    return spawnSync("sh", [flags, here], { env, input, cwd: directory, encoding: "utf8" });
  };
  return {
    system,
    sh,
    unless: (task: string) => sh("-c", named(system.tasks, `tailscale-${task}`).unless).status,
    run: (task: string, input?: string) => sh("-ec", named(system.tasks, `tailscale-${task}`).run, input),
    precondition: () => sh("-c", named(system.preconditions, "tailscale-server").test).status,
    daemon: (): { calls: string[]; login?: object; prefs: object } =>
      JSON.parse(readFileSync(join(directory, "node.json"), "utf8")),
  };
}

const succeeded = { status: 0, stderr: "" };

it("installs from a signed source, and forwards packets for a subnet router", () => {
  const { system } = node("Running", { options: 'advertiseRoutes = ["10.0.0.0/8"]' });
  expect(textAt(system, "/etc/apt/sources.list.d/tailscale.sources")).toMatch(
    /^URIs: https:\/\/pkgs\.tailscale\.com\/stable\/debian\nSuites: trixie\nComponents: main\nSigned-By: /m,
  );
  expect(JSON.stringify(system.tasks)).toContain("https://pkgs.tailscale.com/stable/debian/trixie.noarmor.gpg");
  expect(textAt(system, "/etc/sysctl.d/99-z-hostc.conf")).toContain("net.ipv4.ip_forward = 1");
  expect(named(system.packages, "tailscale").keep).toBe(true);
  expect(system.tasks.filter((task) => task.input).map((task) => task.name)).toEqual(["tailscale-login"]);
});

it("has no work on a settled node", () => {
  const { unless, precondition } = node("Running");
  expect([unless("login"), unless("settings"), precondition()]).toEqual([0, 0, 0]);
});

describe("logging in", () => {
  it.each([
    ["tskey-auth-1\n", { secret: "tskey-auth-1" }],
    ["tskey-client-1", { secret: "tskey-client-1", ephemeral: false, preauthorized: true }],
    ["tskey-client-1?ephemeral=true", { secret: "tskey-client-1", ephemeral: true, preauthorized: false }],
  ])("takes %j on standard input only", (given, login) => {
    const { unless, run, daemon } = node("NeedsLogin", { options: 'ssh = true, loginServer = "https://h.example"' });
    expect(unless("login")).toBe(1);
    expect(run("login", given)).toMatchObject(succeeded);
    expect(daemon()).toMatchObject({ login, prefs: { ControlURL: "https://h.example", RunSSH: true } });
    expect(daemon().calls.join()).not.toContain("tskey");
    expect([unless("login"), unless("settings")]).toEqual([0, 0]);
  });

  it("takes the tags from the key where the server refuses a wish for them, if they are the declared ones", () => {
    const { run, unless } = node("NeedsLogin");
    expect(run("login", "hskey-auth-1")).toMatchObject(succeeded);
    expect([unless("login"), unless("settings")]).toEqual([0, 0]);
    const other = node("NeedsLogin", { options: 'tags = ["tag:c"]' });
    expect([other.run("login", "hskey-auth-1").stderr, other.unless("login")]).toEqual([
      expect.stringContaining("the key has tag:a,tag:b"),
      1,
    ]);
  });

  it("fails with Tailscale's words for a key that is refused", () => {
    expect(node("NeedsLogin").run("login", "wrong")).toMatchObject({
      status: 1,
      stderr: "backend error: invalid key\n",
    });
  });

  it.each([
    ["NeedsMachineAuth", {}, 0],
    ["NoState", {}, 0],
    ["NoState", { hasKey: false }, 1],
    ["NeedsLogin", { hasKey: true }, 1],
    ["down", { stateFile: '{\n  "profile-1a2b": "e30="\n}' }, 0],
    ["down", { stateFile: '{\n  "_profiles": "e30=",\n  "profile-1a2b": null\n}' }, 1],
  ])("in the state %s with %j, has %i keys to ask for", (state, difference, wanted) => {
    expect(node(state, difference).unless("login")).toBe(wanted);
  });
});

it.each([
  ["Running", { options: "ssh = true, acceptRoutes = true, acceptDns = false" }, ["set"]],
  ["Running", { options: 'hostname = "Box-2"' }, ["set"]],
  ["Running", { options: "advertiseExitNode = true", prefs: { ExitNodeID: "n1" } }, ["set"]],
  ["Running", { options: 'advertiseRoutes = ["10.0.0.0/8", "FD00:0:00A0::/48", "1:0:0:2:0:0:3:0/112"]' }, ["set"]],
  [
    "Running",
    { options: 'exitNode = "100.64.0.7"', prefs: { ExitNodeID: "n2", ExitNodeAllowLANAccess: true } },
    ["set"],
  ],
  ["Running", { options: 'exitNode = "100.64.0.7"', prefs: { ExitNodeID: "n1" } }, ["set"]],
  ["Running", { options: 'exitNode = "FD7A:115C:A1E0:0::07"' }, ["set"]],
  ["Starting", { options: 'exitNode = "100.64.0.7"' }, ["set"]],
  ["Running", { prefs: { ExitNodeID: "n1" } }, ["set"]],
  ["Running", { prefs: { AdvertiseTags: null } }, ["up", "set"]],
  [
    "Running",
    { options: 'loginServer = "https://h.example"', prefs: { AdvertiseTags: null, ControlURL: "https://h.example/" } },
    ["up", "set"],
  ],
  ["Stopped", {}, ["up", "set"]],
])("settles a %s node with %j, and needs no key", (state, difference, commands) => {
  const { unless, run, daemon } = node(state, difference);
  expect([unless("login"), unless("settings")]).toEqual([0, 1]);
  expect(run("settings")).toMatchObject(succeeded);
  expect(daemon().calls.map((call) => call.split(" ")[0])).toEqual(commands);
  expect(unless("settings")).toBe(0);
});

it("refuses to move a logged-in node to another server", () => {
  const options = 'loginServer = "https://head.example.org"';
  const states = ["Running", "NoState", "NeedsLogin"];
  expect(states.map((state) => node(state, { options }).precondition())).toEqual([1, 1, 0]);
  const { run, daemon } = node("Stopped", { options });
  expect(run("settings")).toMatchObject({ status: 1, stderr: expect.stringContaining("tailscale logout") });
  expect(daemon().calls).toEqual([]);
});

it("knows both names of Tailscale's own server", () => {
  expect(node("Running", { options: 'loginServer = "https://login.tailscale.com"' }).precondition()).toBe(0);
});

it.each(["192.168.1.1/24", "10.0.1.0/23", "fd00::1/64", "fd00:1::/31"])("refuses %s, as Tailscale would", (route) => {
  expect(compile(source(`advertiseRoutes = ["${route}"]`)).report).toContain("has bits set beyond its prefix");
  expect(node("Running").sh("-c", `tailscale set --advertise-routes=${route}`).stderr).toContain("non-address bits");
});

it.each([
  ["set --advertise-tags=tag:a", "not defined"],
  ["set --ssh false", "non-flag"],
  ["set --ssh=true", "aborted"],
  ["set --hostname=a --hostname=b", "multiple times"],
  ["set --exit-node=100.64.0.9", "no node found"],
  ["set --exit-node=100.64.0.7 --advertise-exit-node", "cannot advertise"],
  ["up --reset --timeout=9s --exit-node-allow-lan-access", "needs --exit-node"],
  ["up --reset --timeout=9s --login-server=https://h.example", "--force-reauth"],
  ["up --reset --timeout=9s --auth-key=tskey-client-1", "require --advertise-tags"],
])("has a stand-in that refuses `%s`", (words, reason) => {
  const { status, stderr } = node("Running").sh("-c", `tailscale ${words}`);
  expect([status === 0, stderr]).toEqual([false, expect.stringContaining(reason)]);
});

it("manages nothing when a shared module is overridden", () => {
  expect(systemOf('tailscale { enable = false, tags = ["tag:a"] }')).toMatchObject({
    packages: [],
    tasks: [],
    files: [],
  });
});
