import { describe, expect, it } from "vitest";
import { DiagnosticError } from "../../lang/diagnostic.ts";
import { at, compile, openHost, scratch, systemOf, textAt } from "./harness.ts";

describe("the validator of a file", () => {
  const validatorOf = (path: string, more = "") =>
    at(systemOf(`files."${path}" { text = ""${more} }`).files, path).validate;

  it.each([
    ["/etc/sudoers", "visudo -c"],
    ["/etc/sudoers.d/mine", "visudo -c"],
    ["/etc/ssh/sshd_config", "sshd -t"],
    ["/etc/ssh/sshd_config.d/mine.conf", "sshd -t"],
  ])("is there by default for %s", (path, command) => {
    expect(validatorOf(path).join(" ")).toContain(command);
    expect(validatorOf(path, ', validate = ["mine"]')).toEqual(["mine", "%s"]);
    expect(validatorOf(path, ", validate = []")).toEqual([]);
  });

  it("is absent for other files and for links", () => {
    expect(validatorOf("/etc/ssh/ssh_config")).toEqual([]);
    expect(compile('files."/etc/sudoers.d/mine".link = "/srv/sudoers"').report).toBe("");
  });
});

it("takes numbers and bools in an environment", () => {
  const system = systemOf(
    'systemd.services.a { command = ["true"], environment { PORT = 8080, RATE = 0.5, DEBUG = false } }',
  );
  expect(textAt(system, "/etc/systemd/system/a.service")).toMatch(/PORT=8080\b.*RATE=0\.5\b.*DEBUG=false/s);
});

it("mounts at `where`", () => {
  const system = systemOf('systemd.mounts.data { what = "tmpfs", where = "/srv/data" }');
  expect(system).toEqual(systemOf('systemd.mounts."/srv/data".what = "tmpfs"'));
});

it.each([
  'systemd.services.a { service { X-Mine = 1, MemoryMax = 1GiB, KillMode = "mixed" }, unit.X-Mine = 1 }',
  'systemd.timers."a@".timer.OnCalendar = ["", "%i"]',
  'pools.tank {}\ndatasets."tank/media/photos" {}\nbackup.datasets = ["tank/media", "tank/media/videos"]',
  'pools.tank {}\ndatasets."tank/a" {}\nsanoid.datasets { tank {}, "tank/b" {}, "tank/a/b" {} }',
])("has nothing to say of %s", (source) => {
  expect(compile(source).report).toBe("");
});

it.each([["nosuch"], ["users", "nosuch"]])("blames no line when asked for the unknown path %s", (...path) => {
  const host = openHost(`${scratch({ "box.hc": "users.ada {}" })}/box.hc`);
  const message = expect.stringMatching(/^box: .*`nosuch`/);
  expect(() => host.get(path)).toThrow(DiagnosticError);
  expect(() => host.get(path)).toThrow(
    expect.objectContaining({ diagnostics: [expect.objectContaining({ message, spans: [] })] }),
  );
});
