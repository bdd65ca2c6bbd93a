// Every option that is built in after the first release is tested here, without being named.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { isReserved } from "../../compiler/check/reserved-options.ts";
import { loadBuiltins, openWorkspace } from "../../compiler/index.ts";
import { configOf } from "../../generators/config/index.ts";
import { generate } from "../../generators/index.ts";
import { readBackups } from "../../generators/topology/config.ts";
import { edgesAround, expectationsOf } from "../../operations/status/options.ts";
import { compile, repository, scratch } from "../generators/harness.ts";
import { lockFor } from "../generators/storage/fleet.ts";

const builtinsDir = join(repository, "modules");
const builtins = loadBuiltins(builtinsDir);
const later = builtins.modules
  .flatMap(({ declarations }) => declarations.filter(({ kind }) => kind === "option"))
  .map(({ path }) => path.map(({ value }) => value))
  .filter((path) => !isReserved(path));

/** An option may have no value on a host that does not use its feature. */
function valueOrError(host, path) {
  try {
    return configOf(host).read(...path);
  } catch (error) {
    return error.diagnostics.map(({ message }) => message);
  }
}

/** All that hostc makes of the example fleet, in which vault's backups wait for its keys, when these hosts add a text. */
function exampleFleetWith(text: string, names: string[]) {
  const folder = scratch();
  cpSync(join(repository, "hosts"), folder, { recursive: true });
  for (const file of names.map((name) => join(folder, `${name}.hc`)))
    writeFileSync(file, `${readFileSync(file, "utf8")}\n${text}`);
  const lock = JSON.parse(lockFor("nas", "web")["hostc.lock"]).hosts;
  const given = ({ name }) => ({ lock: lock[name] ?? {} });
  const hosts = openWorkspace({ builtins, builtinsDir, given }).hosts([folder]);
  const fleet = new Map(hosts.map((host) => [host.name, host]));
  return {
    edges: edgesAround(new Set(fleet.keys()), fleet),
    hosts: hosts.map((host) => {
      const checked = host.check();
      const { system, diagnostics } = generate(host);
      return {
        messages: [...checked, ...diagnostics].map(({ message }) => message),
        system,
        values: later.map((path) => valueOrError(host, path)),
        topology: readBackups(host, system),
        status: expectationsOf(host),
      };
    }),
  };
}

it("finds the later options, computed ones too", () => {
  expect(later).toContainEqual(["impermanence", "keepUnitState"]);
  expect(later).toContainEqual(["backup", "units"]);
});

it.each([
  ["the names of later options", (path) => path],
  ["options beneath those", (path) => [...path, "mine"]],
  ["the later groups", (path) => path.slice(0, path.findIndex((_, i) => !isReserved(path.slice(0, i + 1))) + 1)],
])("makes the same of a fleet in which some hosts have declared %s for themselves", (_, nameFor) => {
  const names = new Set(later.map((path) => nameFor(path).join(".")));
  const text = [...names].map((name) => `option ${name}: "mine"\n${name} = "mine"`).join("\n");
  const plain = exampleFleetWith("", []);
  expect(plain.hosts.flatMap(({ messages }) => messages)).toEqual([]);
  expect(new Set(plain.edges.map(({ deferred }) => deferred === null))).toEqual(new Set([true, false]));
  expect(exampleFleetWith(text, ["nas"])).toEqual(plain);
  expect(exampleFleetWith(text, ["web", "vault"])).toEqual(plain);
});

it.each(["firewall.enable", "firewall", "users.ada"])("still refuses to declare %s", (name) => {
  expect(compile(`option ${name}: bool = true`).report).toMatch(/^box.hc:1:8: error\[duplicate\]/);
});
