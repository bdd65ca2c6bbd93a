import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, it, vi } from "vitest";
import { startEditor } from "../support/editor.ts";
import { scratchFolder } from "../support/hostc.ts";

const base = '## Who to call.\noption site.owner: string = "nobody"\nlet domain = "example.org"\npackages = ["curl"]\n';
const folder = scratchFolder({
  "hosts/common/base.hc": base,
  "hosts/a.hc": 'import "common/base.hc"\noption own: int = 1\n',
});
const editor = await startEditor(folder);
afterAll(async () => expect(await editor.stop()).toBe(0));

const start = 'import "common/base.hc" as base\n';
const ask = (request: string, text: string) => editor.ask(request, "hosts/new.hc", start + text);
const labels = async (text: string) => (await ask("completion", text)).map(({ label }) => label);

describe("diagnostics", () => {
  it("follow the text of a file that is not saved, with any line ending", async () => {
    expect(await editor.type("hosts/new.hc", '# é😀\r\ntime.zone = "😀" time.zon = "UTC"\r\n')).toMatchObject([
      {
        code: "unknown-option",
        message: expect.stringContaining("did you mean `time.zone`"),
        range: { start: { line: 1, character: 17 }, end: { line: 1, character: 25 } },
      },
    ]);
    expect(await editor.type("hosts/new.hc", 'files."/etc/x" {}')).toMatchObject([{ code: "invalid" }]);
    expect(await editor.type("hosts/new.hc", 'time.zone = "UTC"')).toEqual([]);
  });

  it("see a shared module as its hosts do, and show a host what breaks in one", async () => {
    await editor.type("hosts/a.hc", 'import "common/base.hc"\noption own: int = 1\nsite.owner = "ada"\n');
    expect(await editor.type("hosts/common/base.hc", `${base}own = 2`)).toEqual([]);
    const [conflict] = await editor.type("hosts/common/base.hc", `${base}site.owner = "bob"`);
    expect(conflict).toMatchObject({ code: "conflict", range: { start: { line: 4 } } });
    expect(conflict.relatedInformation[0].location.uri).toBe(editor.uriOf("hosts/a.hc"));
    await vi.waitFor(() => expect(editor.marksOf("hosts/a.hc")).toMatchObject([{ code: "conflict" }]), 20_000);
    await editor.type("hosts/common/base.hc", base);
    await vi.waitFor(() => expect(editor.marksOf("hosts/a.hc")).toEqual([]), 20_000);
  });
});

describe("completion in a half-written file", () => {
  it.each([
    ["‸", "packages"],
    ["zfsR‸", "zfsRoot"],
    ["ssh.‸\npackages = []", "permitRootLogin"],
    ["site {\n  ‸", "owner"],
    ["when config.ssh.enable {\n  users.ada {\n    su‸\n", "sudo"],
    ['for n in ["a"] {\n  disks."d-${n}" { device = "/dev/x", partitions.p { ‸ } }\n}', "size"],
    ["option x: list<int>\nbackup = force { server { ‸", "via"],
    ["when true {} else { backup.‸", "datasets"],
    ["pools.tank.vdevs = [{ role = ‸", "special"],
    ['backup.mode = "p‸', "push"],
    ['zfsRoot { layout = default "‸" }', "raidz2"],
    ["ssh.enable = ‸", "true"],
    ["host.name = let a = config.time.‸", "zone"],
    ['packages = ["a" where config.ssh.‸', "enable"],
    ['host.name = "${config.site.‸', "owner"],
    ['host.name = fleet["a"].host.‸', "address"],
    ["users.ada {}\nhost.user = config.users.‸", "ada"],
  ])("%j offers %s", async (text, label) => expect(await labels(text)).toContain(label));

  it("offers only what fits", async () => {
    expect(await labels("backup.mode = ‸")).toEqual(["pull", "push"]);
    expect(await labels('disks.a.content { type = "zfs", ‸')).toEqual(["type", "pool"]);
    const own = "option x: { a: int, computed b: int }\n";
    expect([await labels(`${own}x.‸`), await labels(`${own}let y = config.x.‸`)]).toEqual([["a"], ["a", "b"]]);
    expect(await labels("# ssh.‸")).toEqual([]);
    expect(await labels('host.name = "a ${1} ssh.‸"')).toEqual([]);
  });
});

it("hovers with the type, the documentation and the merged value", async () => {
  expect((await ask("hover", 'pack‸ages = ["htop"]')).contents.value).toMatch(
    /packages: set<string>.*Packages to install.*\["curl", "htop"\]/s,
  );
  expect((await ask("hover", "host.name = config.site.ow‸ner")).contents.value).toMatch(/Who to call.*"nobody"/s);
  expect(await ask("hover", "# pack‸ages")).toBeNull();
});

it.each([
  ['site.own‸er = "x"', "site.owner"],
  ["users.ada { su‸do = true }", "sudo"],
  ["host.name = base.dom‸ain", "domain"],
  ['let a = "1"\nfor a in ["x"] { host.tags = [‸a] }', "a", 2],
  ['let a = "1"\nhost.name = let a = "x" in ‸a', "a", 2],
  ['let s = "1"\nhost.name = fold(s = "", ‸s + x for x in ["a"])', "s", 2],
  ['import "<hostc>/lib/shell.hc" as shell\nhost.name = shell.comm‸and([])', "command"],
  ["option x: Managed‸File?", "ManagedFile"],
])("goes from %j to its definition", async (text, name, line = undefined) => {
  const { uri, range } = await ask("definition", text);
  const source = uri.endsWith("new.hc") ? start + text : readFileSync(fileURLToPath(uri), "utf8");
  expect(source.split("\n")[line ?? range.start.line].slice(range.start.character, range.end.character)).toBe(name);
});

it("goes to an import, and formats", async () => {
  const { uri } = await editor.ask("definition", "hosts/new.hc", 'import "comm‸on/base.hc"');
  expect(uri).toBe(editor.uriOf("hosts/common/base.hc"));
  expect(await ask("formatting", "ssh{enable=true}‸")).toMatchObject([{ newText: `${start}ssh { enable = true }\n` }]);
  expect(await ask("formatting", "ssh {‸")).toBeNull();
});
