import { spawnSync } from "node:child_process";
import { basename, join } from "node:path";
import { describe, expect, it } from "vitest";
import { missingTool } from "../lab/index.ts";
import { awkwardWords } from "./awkward-text.ts";
import { at, literal, named, scratch, systemOf, textAt } from "./harness.ts";

const UNITS = "/etc/systemd/system";
const command = 'command = ["/bin/true"]';
const wanted = 'wantedBy = ["multi-user.target"]';

it("writes a service and the link that starts it", () => {
  const system = systemOf(`systemd.services.app {
    description = "100% up"
    command = ["/bin/echo", "a b", "$HOME", ";"]
    environment.A = "$x %y"
    user = "app"
    after = ["db", "network.target"]
    ${wanted}
    service { RestartSec = 2m, MemoryMax = 1MiB, CPUQuota = 50%, PrivateTmp = true, ExecStartPre = ["/bin/a %i", "/bin/b"] }
  }`);
  expect(textAt(system, `${UNITS}/app.service`).split("\n")).toEqual([
    ...["[Unit]", "Description=100%% up", "After=db.service", "After=network.target", ""],
    ...["[Service]", "Type=exec", 'ExecStart=/bin/echo "a b" $$HOME \\;', "User=app", 'Environment="A=$x %%y"'],
    ...["RestartSec=120", "MemoryMax=1048576", "CPUQuota=50%", "PrivateTmp=yes"],
    ...["ExecStartPre=/bin/a %i", "ExecStartPre=/bin/b", ""],
  ]);
  expect(system.links).toMatchObject([
    { path: `${UNITS}/multi-user.target.wants/app.service`, target: `${UNITS}/app.service` },
  ]);
});

it("lets a directive replace one of `harden`", () => {
  const system = systemOf(`systemd.services.a { ${command}, harden = true, service.ProtectHome = false }`);
  const lines = textAt(system, `${UNITS}/a.service`).split("\n");
  expect(lines).toContain("ProtectSystem=strict");
  expect(lines.filter((line) => line.startsWith("ProtectHome"))).toEqual(["ProtectHome=no"]);
});

it("keeps secrets out of the unit", () => {
  const system = systemOf(`systemd.services.a { ${command}, environment.URL = "\\$\\"\${secret("env:P")}" }`);
  expect(textAt(system, `${UNITS}/a.service`)).toContain("\nEnvironmentFile=/etc/hostc/environment/a.service\n");
  expect(at(system.files, "/etc/hostc/environment/a.service")).toMatchObject({
    mode: "0600",
    content: { secret: ['URL="', '\\$\\"', { secret: "env:P", escape: "environment-file" }, '"\n'] },
    triggers: { restart: ["a.service"] },
  });
});

describe("what an apply does to a service", () => {
  const oneshot = 'service.Type = "oneshot"';
  it.each([
    [`${command}, ${wanted}`, true, null, "active", true],
    [`${command}, ${wanted}, restartOnChange = false`, true, null, "active", false],
    [`${command}, ${wanted}, startOnApply = false`, true, null, "any", false],
    [`${command}, ${wanted}, enable = false`, true, null, "stopped", false],
    [`${command}, ${wanted}, ${oneshot}`, true, null, "once", true],
    [`${command}, ${wanted}, ${oneshot}, service.RemainAfterExit = true`, true, null, "active", true],
    [`${command}, ${wanted}, unit.ConditionPathExists = "/x"`, true, null, "once", true],
    [`${command}, wantedBy = ["shutdown.target"], ${oneshot}`, true, null, "any", false],
    [command, true, null, "any", true],
    ["service.Nice = 1", false, null, "any", true],
    ["enable = true", false, true, "active", false],
    ["enable = false", false, false, "stopped", false],
  ])("with %s", (fields, own, enabled, state, restarts) => {
    const { units, files } = systemOf(`systemd.services.a { ${fields} }`);
    expect(units).toEqual([{ name: "a.service", own, enabled, state }]);
    expect(files.flatMap((file) => file.triggers.restart)).toEqual(restarts ? ["a.service"] : []);
  });
});

it("does not link a disabled unit", () => {
  expect(systemOf(`systemd.services.a { ${command}, ${wanted}, enable = false }`).links).toEqual([]);
});

it("starts a timer and leaves its job alone", () => {
  const { units, files, links } = systemOf(`systemd.services.a { ${command} }\nsystemd.timers.a.onCalendar = "daily"`);
  expect(units.map(({ state }) => state)).toEqual(["any", "active"]);
  expect(files.flatMap((file) => file.triggers.restart)).toEqual(["a.timer"]);
  expect(links.map(({ path }) => path)).toEqual([`${UNITS}/timers.target.wants/a.timer`]);
});

it("adjusts packaged units by drop-in, without enabling them", () => {
  const system = systemOf(`
    systemd.timers.fstrim.timer.RandomizedDelaySec = 1h
    systemd.dropIns."nginx.service".service.ExecStart = ["", "/bin/true"]`);
  expect(textAt(system, `${UNITS}/fstrim.timer.d/50-hostc.conf`)).toBe("[Timer]\nRandomizedDelaySec=3600\n");
  expect(textAt(system, `${UNITS}/nginx.service.d/60-hostc.conf`)).toBe("[Service]\nExecStart=\nExecStart=/bin/true\n");
  expect(system.links).toEqual([]);
});

it("runs and restarts the instances of a template", () => {
  const { units, files, links } = systemOf(
    `systemd.services."a@" { ${command} }\nsystemd.services."a@x" { ${wanted} }`,
  );
  expect(units.map(({ state }) => state)).toEqual(["any", "active"]);
  expect(files).toMatchObject([{ path: `${UNITS}/a@.service`, triggers: { restart: ["a@x.service"] } }]);
  expect(links).toMatchObject([
    { path: `${UNITS}/multi-user.target.wants/a@x.service`, target: `${UNITS}/a@.service` },
  ]);
});

it("names a mount after its path, and never restarts it", () => {
  const system = systemOf(`
    systemd.mounts."/srv/my-app" { what = "UUID=ab-12", options = ["nofail", "ro"] }
    systemd.mounts."/n" { what = "nas:/n", type = "nfs" }
    systemd.mounts."/m" { what = "/dev/sdb", options = ["noauto"] }`);
  expect(textAt(system, `${UNITS}/srv-my\\x2dapp.mount`)).toBe(
    "[Mount]\nWhat=/dev/disk/by-uuid/ab-12\nWhere=/srv/my-app\nOptions=nofail,ro\n",
  );
  expect(system.files.flatMap((file) => file.triggers.restart)).toEqual([]);
  expect(system.links.map(({ path }) => path.slice(UNITS.length))).toEqual([
    "/local-fs.target.wants/srv-my\\x2dapp.mount",
    "/remote-fs.target.wants/n.mount",
  ]);
  expect(named(system.units, "m.mount").state).toBe("any");
});

it.skipIf(missingTool("systemd-analyze"))("writes units that systemd-analyze has nothing to say about", () => {
  const system = systemOf(`
    systemd.services.a {
      command = ["/bin/echo", ${awkwardWords.map(literal).join(", ")}]
      environment { ${awkwardWords.map((word, index) => `V${index} = ${literal(word)}`).join(", ")} }
      harden = true
    }
    systemd.timers.a { onCalendar = "Mon 03:00", persistent = true }
    systemd.sockets.a.listen = [8080, "[::1]:81", "/run/a%b"]
    systemd.mounts."/srv/my 100% é" { what = "tmpfs", type = "tmpfs" }
    systemd.swaps."/var/swap-file".options = ["pri=1"]`);
  const units = Object.fromEntries(system.files.map(({ path }) => [basename(path), textAt(system, path)]));
  const directory = scratch(units);
  const paths = Object.keys(units).map((name) => join(directory, name));
  const { status, stderr } = spawnSync("systemd-analyze", ["verify", "--man=no", ...paths], { encoding: "utf8" });
  expect({ status, stderr, units: paths.length }).toEqual({ status: 0, stderr: "", units: 5 });
});
