import { expect, it } from "vitest";
import { compile } from "./harness.ts";

const script = (line: string) => `tasks.a.run = """\n  ${line}\n  echo done\n  """`;

it.each([
  ...["${1:-a}", "${a:=b}", "${#a}", "${a%.*}", "${a##*/}", "${a[@]}", "${@}", "${a//b/c}", "${HOME}"].map((word) => [
    script(`echo ${word}`),
    "write `\\${`, or put the script between `'''`",
  ]),
  ['imports = ["a.hc"]', '`import "common/base.hc"`'],
  ["imports = [ ./a.nix ]", '`import "common/base.hc"`'],
  ['environment.systemPackages = ["htop"]', "`environment.systemPackages` is `packages"],
  ["packages = with pkgs; [ htop ]", "named by strings"],
  ["packages = [pkgs.htop]", "named by strings"],
  ["services.openssh.enable = true", "`services.openssh` is `ssh`"],
  ["users.users.ada.isNormalUser = true", "`users.users.NAME` is `users.NAME`"],
  ["users { users { ada {} } }", "`users.users.NAME` is `users.NAME`"],
  ['users.ada.extraGroups = ["wheel"]', "`extraGroups` is `groups`"],
  ['time.zone = lib.mkDefault "UTC"\npackages = []', "`mkDefault` is `default`"],
  ["ssh.enable = lib.mkForce true", "`mkForce` is `force`"],
  ["ssh.port = mkForce 22", "`mkForce` is `force`"],
  ["ssh.port = lib.mkForce(22)", "`mkForce` is `force`"],
  ["ssh.port = mkDefault(22)", "`mkDefault` is `default`"],
  ['packages += ["htop"]', "write `=`"],
  ['networking.hostName = "a"', "`networking.hostName` is `host.name`"],
  ['systemd.services.a.serviceConfig.Type = "oneshot"', "`serviceConfig` is `service`"],
])("advises on %j", (source, advice) => {
  expect(compile(source).diagnostics[0]?.help).toContain(advice);
});

it("gives no such advice for another fault in a string", () => {
  expect(compile(script("${len(1 2)}")).report).not.toContain("shell");
});

const service = (fields: string) => `systemd.services.a { ${fields} }`;
const findings = (source: string) => compile(source).diagnostics.map(({ severity, help }) => `${severity}: ${help}`);

it.each([
  [service('command = ["/bin/true"], wantedBy = ["multi-user"]'), 'write "multi-user.target"'],
  [service('command = ["/bin/true"], after = ["network-online"]'), 'write "network-online.target"'],
  [service('command = ["/usr/bin/sleep 1000"]'), '["/usr/bin/sleep", "1000"]'],
  [service('command = ["/bin/sh -c", "a b"]'), '["/bin/sh", "-c", "a b"]'],
  ['health.a.command = ["curl -f localhost"]', '["curl", "-f", "localhost"]'],
  ['files."/a" { text = "", validate = ["/usr/bin/a check"] }', '["/usr/bin/a", "check"]'],
])("warns of %s", (source, help) => {
  expect(findings(source)).toEqual([expect.stringMatching(/^warning: /)]);
  expect(findings(source)[0]).toContain(help);
});

it.each([
  `${service('command = ["/bin/true"], after = ["sleep"]')}\nsystemd.services.sleep.command = ["/bin/true"]`,
  service('command = ["/opt/My App/run", "--now"]'),
  `${service('command = ["/opt/a b"]')}\nfiles."/opt/a b".text = ""`,
])("accepts %j", (source) => {
  expect(findings(source)).toEqual([]);
});
