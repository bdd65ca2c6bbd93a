import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { named, scratch, systemOf, textAt } from "../generators/harness.ts";

const standIn = `#!/bin/sh
cd "$(dirname "$0")"
case $1 in
  status) cat status.json ;;
  debug) cat prefs.json ;;
  *) echo "$*" >>calls; case $* in *file:/dev/stdin*) cat /dev/stdin >key ;; esac ;;
esac
`;

const settledPrefs = {
  ControlURL: "https://controlplane.tailscale.com",
  RouteAll: false,
  ExitNodeID: "",
  ExitNodeIP: "",
  CorpDNS: true,
  RunSSH: false,
  AdvertiseTags: ["tag:b", "tag:a"],
  Hostname: "",
  AdvertiseRoutes: null,
};

/** The host's scripts, run against a `tailscale` that reports this state. */
function node(state: string, { options = "", prefs = {}, status = {} } = {}) {
  const system = systemOf(
    `tailscale { enable = true, authKey = secret("env:K"), tags = ["tag:a", "tag:b"], ${options} }`,
  );
  const directory = scratch({
    tailscale: standIn,
    "status.json": JSON.stringify({ Version: "1.90", BackendState: state, ...status }, null, 2),
    "prefs.json": JSON.stringify({ ...settledPrefs, ...prefs }, null, "\t"),
  });
  chmodSync(join(directory, "tailscale"), 0o755);
  const env = { PATH: `${directory}:/usr/bin:/bin` };
  const sh = (flags: string, script: string | null, input = "") =>
    spawnSync("sh", [flags, script ?? "exit 9"], { env, input }).status;
  return {
    system,
    unless: (task: string) => sh("-c", named(system.tasks, `tailscale-${task}`).unless),
    run: (task: string, input?: string) => sh("-ec", named(system.tasks, `tailscale-${task}`).run, input),
    precondition: () => sh("-c", named(system.preconditions, "tailscale-server").test),
    recorded: (name: string) => (existsSync(join(directory, name)) ? readFileSync(join(directory, name), "utf8") : ""),
  };
}

it("installs from a signed source, and forwards packets for a subnet router", () => {
  const { system } = node("Running", { options: 'advertiseRoutes = ["10.0.0.0/8"]' });
  expect(textAt(system, "/etc/apt/sources.list.d/tailscale.sources")).toContain("Signed-By: ");
  expect(textAt(system, "/etc/sysctl.d/99-z-hostc.conf")).toContain("net.ipv4.ip_forward = 1");
  expect(named(system.packages, "tailscale").keep).toBe(true);
  expect(system.tasks.filter((task) => task.input).map((task) => task.name)).toEqual(["tailscale-login"]);
});

it("has no work on a settled node", () => {
  const { unless, precondition } = node("Running");
  expect([unless("login"), unless("settings"), precondition()]).toEqual([0, 0, 0]);
});

it.each([
  ["tskey-auth-1\n", "tskey-auth-1"],
  ["tskey-client-1", "tskey-client-1?ephemeral=false&preauthorized=true"],
  ["tskey-client-1?ephemeral=true", "tskey-client-1?ephemeral=true"],
])("logs in with %j on standard input only", (given, sent) => {
  const { unless, run, recorded } = node("NeedsLogin");
  expect([unless("login"), run("login", given)]).toEqual([1, 0]);
  expect(recorded("key")).toBe(sent);
  expect(recorded("calls")).toMatch(/^up --reset .*--advertise-tags=tag:a,tag:b /);
  expect(recorded("calls")).not.toContain("tskey");
});

it.each([
  ["Running", { options: "ssh = true" }, ["set"]],
  ["Running", { options: 'advertiseRoutes = ["10.0.0.0/8"]' }, ["set"]],
  ["Running", { options: 'exitNode = "100.64.0.7"' }, ["set"]],
  ["Running", { prefs: { ExitNodeID: "n1" } }, ["set"]],
  ["Running", { prefs: { AdvertiseTags: null } }, ["up", "set"]],
  ["Stopped", {}, ["up", "set"]],
])("changes the settings of a %s node with %j, and needs no key", (state, difference, commands) => {
  const { unless, run, recorded } = node(state, difference);
  expect([unless("login"), unless("settings"), run("settings")]).toEqual([0, 1, 0]);
  expect(recorded("calls").match(/^\w+/gm)).toEqual(commands);
});

it.each([
  { options: "advertiseExitNode = true", prefs: { AdvertiseRoutes: ["::/0", "0.0.0.0/0"] } },
  { options: 'exitNode = "100.64.0.7"', status: { ExitNodeStatus: { ID: "n1", TailscaleIPs: ["100.64.0.7/32"] } } },
])("knows when $options is in place", (settings) => {
  expect(node("Running", settings).unless("settings")).toBe(0);
});

it("refuses to move a logged-in node to another server", () => {
  const options = 'loginServer = "https://head.example.org"';
  expect([node("Running", { options }).precondition(), node("NeedsLogin", { options }).precondition()]).toEqual([1, 0]);
});

it("manages nothing when a shared module is overridden", () => {
  expect(systemOf('tailscale { enable = false, tags = ["tag:a"] }')).toMatchObject({
    packages: [],
    tasks: [],
    files: [],
  });
});
