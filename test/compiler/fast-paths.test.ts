// Each shortcut of the compiler against the plain way. Those of the parser and of literals are in test/fuzz.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { STARS, writeStar } from "../../bench/stars.ts";
import {
  loadBuiltins,
  openWorkspace,
  prepareBuiltins,
  readStoredBuiltins,
  storeBuiltins,
  toJson,
} from "../../compiler/index.ts";
import { Module } from "../../compiler/load/module.ts";
import { generate } from "../../generators/index.ts";
import { builtinsDir, compile, openFleet } from "../../operations/fleet.ts";
import { administrator, disk, zfsRoot } from "../generators/storage/fleet.ts";
import { repository, scratchFolder } from "../support/hostc.ts";
import { compute, diagnosticsOf } from "./support.ts";

const plain = loadBuiltins(builtinsDir);
const built = () => readStoredBuiltins(join(repository, "dist"));

/** All that can be seen of each host. */
async function outcomeOf(folder: string, builtins) {
  const reporter = { report: (found) => seen.push(found) };
  const seen = [];
  for (const host of (await openFleet([folder], { builtins }, reporter)).hosts)
    seen.push(diagnosticsOf(() => seen.push(compile(host, reporter), toJson(host.get([])))));
  return seen;
}

const stars = Object.entries(STARS).map(([name, star]) => {
  const folder = scratchFolder();
  writeStar(folder, star, 2);
  return [name, folder];
});
const fleets = [["the example fleet", join(repository, "hosts")], ...stars];

const LINES = [
  administrator,
  zfsRoot,
  "impermanence.enable = true",
  "dropbear.enable = true",
  "firewall { enable = true, allowTcp = [80], rules.a { udp = [1], from = ['::1', '10.0.0.0/8'] } }",
  'network.interfaces.e0 { addresses = ["10.0.0.2/8"], gateways = ["10.0.0.1"], mtu = 1400 }',
  'network.dns = ["1.1.1.1"]',
  "ssh = ({ enable = true, port = 2200 })",
  "ssh.passwordAuthentication = false",
  "tailscale.ssh = true",
  "option tailscale.mine: int\ntailscale.mine = 1",
  'option impermanence.erase: string\nimpermanence.erase = "mine"',
  'host.name = "not a name"',
  'dropbear.wireguard = "lab"',
  'wireguard.networks.lab { subnet = "10.1.0.0/24", endpoint = "a" }',
  `pools.tank {}\n${disk("a", 'type = "zfs", pool = "tank"')}`,
  'guests.a { dataset = "tank/a", size = 1GiB, iso = "/a" }',
  'sanoid.datasets."tank/a" {}',
  'backup.datasets = ["tank/a"]',
  'backup.server { enable = true, root = "tank/b" }',
  "monitoring.server.retention = 1d",
  'monitoring.server { enable = true, webhooks.a = secret("env:A") }',
  'apt.sources.a.url = "https://a"',
  'time.zone = "UTC"',
  'adopted.machine = "0123456789ab"',
  'when "tzdata" in config.system.packages { sysctl."a.b" = 1 }',
];

describe("the built-in modules of the build give what their sources give", () => {
  it.each([...fleets, ["the example layouts", join(repository, "examples/storage")]])("for %s", async (_, folder) => {
    expect(await outcomeOf(folder, built())).toEqual(await outcomeOf(folder, plain));
  });

  it("for any few features together, sound or not", async () => {
    const [folder, stored] = [scratchFolder(), built()];
    const mixes = [
      ...LINES.map((line) => [line]),
      ...fc.sample(fc.subarray(LINES, { maxLength: 6 }), { seed: 1, numRuns: 40 }),
    ];
    for (const lines of mixes) {
      writeFileSync(join(folder, "box.hc"), lines.join("\n"));
      expect(await outcomeOf(folder, stored), lines.join("\n")).toEqual(await outcomeOf(folder, plain));
    }
  });
});

describe("a module that a host does not use", () => {
  it("costs it no statement, among the real ones", () => {
    const { modules, texts } = built();
    const alwaysRun = modules.flatMap(({ path, actions }) =>
      actions
        .filter(({ idleUnless }) => idleUnless === undefined)
        .map(({ statement }) => texts[path].slice(statement.start, statement.end).split("\n")[0]),
    );
    // To keep a new one off this list, put it under a `when` or a `for` that reads the module's own options before `fleet`.
    expect(alwaysRun).toEqual(["sanoid.templates.default {}"]);
  });

  const source = scratchFolder({
    "base.hc": 'option out: list<string>\noption release: string = "new"\nout = ["base"]',
    "shop.hc": `type Shop = { name: string = "MARK" }
option shop.enable: bool = false
option shop.sites: map<Shop>
let line = "MARK"
when config.shop.enable || config.release == "old" { out = [line] } else { warn !isSet(config.shop), "MARK" }
for name, site in config.shop.sites { out = [site.name] }`,
  });
  const open = (text: string, spoil = false) => {
    const dist = scratchFolder({ "hosts/box.hc": text });
    storeBuiltins(prepareBuiltins(source), dist);
    const file = join(dist, "module-statements.txt");
    if (spoil) writeFileSync(file, readFileSync(file, "utf8").replaceAll('"MARK"', "spoilt"));
    return openWorkspace({ builtins: readStoredBuiltins(dist), builtinsDir: source }).hosts([join(dist, "hosts")])[0];
  };

  it("is not even read", () => {
    const host = open('out = ["own"]', true);
    expect([host.check(), host.get(["out"])]).toEqual([[], ["base", "own"]]);
    expect(() => open("shop.enable = true", true).check()).toThrow(SyntaxError);
  });

  it("wakes for an option that it reads, and for a default that hostc assumes", () => {
    expect(open("shop.sites.a {}").get(["out"])).toEqual(["base", "MARK"]);
    expect(open("shop.sites.a {}").check()).toMatchObject([{ severity: "warning", message: "MARK" }]);
    expect(open("").assuming({ release: "old" }).get(["out"])).toEqual(["base", "MARK"]);
  });
});

it.each(fleets)("what the hosts of %s share is what each would compute alone", async (_, folder) => {
  const shared = await outcomeOf(folder, plain);
  const alone = vi.spyOn(Module.prototype, "mayReadFleet", "get").mockReturnValue(false);
  onTestFinished(() => alone.mockRestore());
  expect(await outcomeOf(folder, plain)).toEqual(shared);
});

it("a shared function is lazy in its arguments, and is not shared once it reads the host", () => {
  const cwd = scratchFolder({
    "lib/m.hc": `option n: int\noption t: list<int>
type Given = { n: int = config.n }
let above(least: int, unused: int) = len([peer for _, peer in fleet where peer.n > least])
let own(given: Given) = len(keys(fleet)) + given.n
t = [above(config.n, 1 / 0), above(config.n, 0), above(1, 0), own({}), let m = config.n in len(keys(fleet)) * m]`,
    ...Object.fromEntries([1, 2, 3].map((n) => [`h${n}.hc`, `import "lib/m.hc"\nn = ${n}`])),
  });
  const hosts = openWorkspace({ builtins: { modules: [], texts: {}, diagnostics: [] } }).hosts([cwd]);
  expect(hosts.map((host) => host.get(["t"]))).toEqual([
    [2, 2, 2, 4, 3],
    [1, 1, 2, 5, 6],
    [0, 0, 2, 6, 9],
  ]);
});

it("the generators find in what `check` has finished what they would evaluate themselves", () => {
  const hosts = () => openWorkspace({ builtins: plain, builtinsDir }).hosts([join(repository, "hosts")]);
  const checked = hosts().filter((host) => host.check().length === 0);
  expect(checked.map(generate)).toEqual(hosts().map(generate));
});

it("the index of a long list finds what a search finds", () => {
  const item = fc.oneof(fc.nat(20), fc.constantFrom("1", "a", "x".repeat(300), true, null, [1], [2]));
  const lists = fc.tuple(fc.array(item, { minLength: 33, maxLength: 60 }), fc.array(item, { minLength: 5 }));
  for (const [list, sought] of fc.sample(lists, { seed: 1, numRuns: 20 })) {
    const before = `option l: list<any> = ${JSON.stringify(list)}\noption sought: list<any> = ${JSON.stringify(sought)}`;
    const texts = list.map((each) => JSON.stringify(each));
    expect(compute("list<int>", "[indexOf(config.l, x) for x in config.sought]", before)).toEqual(
      sought.map((each) => texts.indexOf(JSON.stringify(each))),
    );
  }
});
