import { expect, it } from "vitest";
import { hostc, scratchFolder } from "../support/hostc.ts";

it("check warns once of each secret file that is missing, at the line that names it", async () => {
  const cwd = scratchFolder({
    "hosts/common/base.hc": `files."/etc/a".secret = secret("age:keys/a.age")
files."/etc/b".secret = "x=\${secret("sops:b.yaml#db/password")}"
files."/etc/c".secret = secret("file:\${config.host.stem}.key")
files."/etc/d".secret = secret("sops:there.yaml#x")
files."/etc/e".secret = secret("generate:e")
files."/etc/f".secret = default secret("file:overridden")
files."/etc/f".secret = secret("env:NOT_SET")
when config.host.stem == "other" { files."/etc/g".secret = secret("file:unused") }`,
    "hosts/common/lib.hc": 'let token = secret("file:.")',
    "hosts/common/there.yaml": "",
    "hosts/common/one.key": "",
    "hosts/one.hc": 'import "common/base.hc"\nimport "common/lib.hc" as lib\nfiles."/etc/h".secret = lib.token',
    "hosts/two.hc": 'import "common/base.hc"',
  });
  const { status, stdout } = await hostc(["check", "hosts", "--json"], { cwd });
  const found = JSON.parse(stdout).diagnostics.map(
    ({ severity, message, spans: [{ file, line }] }) => `${file}:${line} ${severity}: ${message}`,
  );
  expect([status, found.sort()]).toEqual([
    0,
    [
      "hosts/common/base.hc:1 warning: the secret's file `hosts/common/keys/a.age` is missing",
      "hosts/common/base.hc:2 warning: the secret's file `hosts/common/b.yaml` is missing",
      "hosts/common/base.hc:3 warning: the secret's file `hosts/common/two.key` is missing",
      "hosts/common/lib.hc:1 warning: the secret's file `hosts/common` is a folder",
    ],
  ]);
});
