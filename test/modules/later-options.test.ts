import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { isReserved } from "../../compiler/check/reserved-options.ts";
import { compile, publicKey, repository } from "../generators/harness.ts";

const modules = join(repository, "modules");
const later = readdirSync(modules, { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith(".hc"))
  .flatMap((file) => readFileSync(join(modules, file), "utf8").match(/(?<=^option )[\w.]+/gm) ?? [])
  .filter((name) => !isReserved(name.split(".")));

const host = `zfsRoot { enable = true, disks = ["/dev/disk/by-id/a"], passphrase = secret("env:P") }
impermanence.enable = true
datasets."zroot/data".mountpoint = "/srv/data"
users.root.authorizedKeys = ["${publicKey}"]
systemd.services.a { command = ["/bin/ls", "/srv/data"], service.StateDirectory = "a" }`;

it("gives the same system to a host that has declared the names of later options for itself", () => {
  expect(later).toContain("impermanence.keepUnitState");
  const plain = compile(host);
  const own = compile([host, ...later.map((name) => `option ${name}: "mine"\n${name} = "mine"`)].join("\n"));
  expect([plain.report, own.report]).toEqual(["", ""]);
  expect(own.system).toEqual(plain.system);
});

it.each(["firewall.enable", "firewall", "users.ada"])("still refuses to declare %s", (name) => {
  expect(compile(`option ${name}: bool = true`).report).toMatch(/^box.hc:1:8: error\[duplicate\]/);
});
