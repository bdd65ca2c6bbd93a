import { describe, expect, test } from "vitest";
import { toJson } from "../../compiler/json.ts";
import { check, codes, evaluate, project } from "./support.ts";

const OPTIONS = `
type Content = { type: "luks", name: string } | { type: "zfs", pool: string } | { type: "swap" }
option n: int = 1
option s: string = ""
option maybe: string?
option mode: "pull" | "push" = "pull"
option limit: size | percent | "auto" = "auto"
option names: list<string>
option m: map<{ port: int = 1, note: string? }>
option c: Content?
option g.flag: bool = false
`;

function staticCodes(body) {
  return project(`${OPTIONS}when false {\n${body}\n}`)
    .host.staticErrors()
    .map(({ code }) => code);
}

describe("under a false when", () => {
  test.each([
    ["nope = 1", "unknown-option"],
    ["g.flog = true", "unknown-option"],
    ["nope { a = 1, b.c = 2 }", "unknown-option"],
    ["m.a.prot = 1", "unknown-option"],
    ["n = config.g.nope.deeper + 1", "unknown-option"],
    ["n = len([peer.nope for _, peer in fleet])", "unknown-option"],
    ["let r = { prot = 1 }\nm.a = r", "unknown-option"],
    ["n = nope", "unknown-name"],
    ["n = nope(1)", "unknown-name"],
    ["n = later\nlet later = 1", "unknown-name"],
    ["let f(x: int) = f(x)", "unknown-name"],
    ["g { let inner = true }\ng.flag = inner", "unknown-name"],
    ["n = self.a", "unknown-name"],
    ["let a = 1\nlet a = 2", "duplicate"],
    ["let f(a: int, a: int) = a", "duplicate"],
    ["let r = { a = 1, a = 2 }", "duplicate"],
    ["let config = 1", "syntax"],
    ["for self in [1] {}", "syntax"],
    ['n = "1"', "type"],
    ["n = 1.0", "type"],
    ["n = default null", "type"],
    ["n { a = 1 }", "type"],
    ["n.a = 1", "type"],
    ["g = 1", "type"],
    ['mode = "pul"', "type"],
    ['mode = if true then "pull" else "shove"', "type"],
    ['g.flag = config.mode == "pul"', "type"],
    ['names = "a"', "type"],
    ["names = [1]", "type"],
    ["s = config.maybe", "type"],
    ['s = "${config.maybe}"', "type"],
    ['s = "${config.names}"', "type"],
    ['s = "a" + 1', "type"],
    ["limit = 1KiB + 1s", "type"],
    ["g.flag = 1KiB < 5", "type"],
    ['g.flag = 1 == "1"', "type"],
    ["g.flag = 1 in config.names", "type"],
    ["when 1 {}", "type"],
    ["for x in 3 {}", "type"],
    ["for x in config.m {}", "type"],
    ['g."${config.s}" = true', "type"],
    ['"${config.s}" = true', "type"],
    ["n = len(1)", "type"],
    ["n = len([], [])", "type"],
    ['let f(x: int) = x\nn = f("a")', "type"],
    ["let f(x: int) = x\nn = f", "type"],
    ["n = config.m?.a.port", "type"],
    ["s = config.c.type", "type"],
    ["when config.c != null { s = config.c.name }", "type"],
    ["when config.maybe != null {} else { s = config.maybe }", "type"],
    ["when config.maybe != null || true { s = config.maybe }", "type"],
    ["for x in [config.maybe] where x != null { for x in [config.maybe] { s = x } }", "type"],
    ["assert true, 1", "type"],
  ])("%j is %s", (body, code) => {
    expect(staticCodes(body)).toEqual([code]);
  });

  test.each([
    "when config.maybe != null { s = config.maybe }",
    "when config.maybe == null {} else when true { s = config.maybe }",
    'when !(null == config.maybe) && config.maybe != "" { s = config.maybe }',
    'g.flag = config.maybe == null || startsWith(config.maybe, "a")',
    's = if config.maybe != null then config.maybe else config.m?.a?.note ?? ""',
    "names = [e.note for _, e in config.m where e.note != null]",
    "names = [peer.maybe for _, peer in fleet where peer.maybe != null]",
    "when config.m[config.s].note != null { s = config.m[config.s].note }",
    "when config.m?.a != null { n = config.m?.a.port }",
    "n = config.m?.a.port ?? 0",
    'when config.c != null && config.c.type == "luks" { s = config.c.name }',
    'when config.c?.type == "luks" { s = config.c.name }',
    'when config.c != null && config.c.type != "swap" { s = if config.c.type == "zfs" then config.c.pool else config.c.name }',
    'when config.n > 1 && config.c?.type in ["luks"] || config.c?.type == "luks" { s = config.c.name }',
    's = config.c?.pool ?? ""',
    'assert config.maybe == null, "it is ${config.maybe}"',
    'g.flag = config.limit == 100% || config.limit != "auto" && config.limit > 1GiB\ns = "${config.limit}"',
    'let env = "prod"\ng.flag = env == "dev"',
    'for item in [{ type = "luks", name = "a" }, { type = "swap" }] { c = item }',
    "let a = 1\ng { let a = a + 1\n flag = a > 1 }",
    "let keys = 1\nnames = keys(config.m)",
    "for x in [] { n = x.anything }",
  ])("%j is sound", (body) => {
    expect(staticCodes(body)).toEqual([]);
  });
});

describe("declarations", () => {
  test.each([
    ["option a: int\noption a: int", "duplicate"],
    ["option a: int\noption a.b: int", "duplicate"],
    ["option a.b: int\noption a: int", "duplicate"],
    ["type A = int\ntype A = int", "duplicate"],
    ["type port = int", "duplicate"],
    ["type A = { x: int, x: int }", "duplicate"],
    ["option a: Nope\na.b = 1", "unknown-name"],
    ["option a: list", "type"],
    ["option a: int(5..1)", "type"],
    ['option a: string("(")', "type"],
    ["option a: { x: int } | { y: int }", "type"],
    ['option a: { type: "x" } | { type: "x", y: int }', "type"],
    ["option a: port = 70000", "type"],
    ['type A = { p: path = "relative" }', "type"],
    ["type A = { x: int = self.y }", "unknown-option"],
    ["type A = B\ntype B = A?", "cycle"],
  ])("%j is %s", (source, code) => {
    expect(codes(source)).toEqual([code]);
  });

  test("keywords are names where a path starts", () => {
    const words = [
      "type",
      "import",
      "option",
      "let",
      "when",
      "else",
      "for",
      "in",
      "as",
      "assert",
      "warn",
      "if",
      "default",
    ];
    const source = `option t: map<int>\nt {\nwhen true {}\n${words.map((word) => `${word} = 1`).join("\n")}\n}`;
    expect(Object.keys(evaluate(source))).toEqual(words);
  });

  test("a named type is visible in all of a host's files", () => {
    const files = {
      "host.hc": 'import "p/a.hc"\ntype Port = int(1..9)\noption u: Pair',
      "p/a.hc": "option t: Pair\ntype Pair = { a: Port = 2 }",
    };
    expect(evaluate(files)).toEqual({ a: 2 });
  });

  test("a user's type hides a built-in one in the user's files only", () => {
    const files = {
      "builtin/a.hc": "type Site = { a: int = 1 }\noption t.theirs: Site",
      "host.hc": "type Site = { b: int = 2 }\noption t.mine: Site",
    };
    expect(evaluate(files)).toEqual({ theirs: { a: 1 }, mine: { b: 2 } });
  });

  test.each([
    ["an option by an option", "option n.a: int = 1", "n.a", 'option n.a: string\nn.a = "x"', { a: "x" }],
    ["a group by an option", "option n.a: int\nn { a = 1 }", "n.a", 'option n: string = "x"', "x"],
    ["an option by a group", "option n: int\nn = 1", "n", "option n.a: int = 2\noption n.b: int = 3", { a: 2, b: 3 }],
    [
      "a list, set from above",
      "option n.a: list<int>\nn = { a = [1] }",
      "n.a[0]",
      "option n.a: list<int>\nn = { a = [2] }",
      { a: [2] },
    ],
  ])("a user's declaration hides a built-in one in the user's files only: %s", (_, builtin, read, own, mine) => {
    const { host, hostNamed } = project({
      "builtin/a.hc": `${builtin}\noption t: list<int> = [config.${read}, fleet["host"].${read}]`,
      "host.hc": own,
      "other.hc": "",
    });
    expect(host.check()).toEqual([]);
    expect(toJson(host.get(["n"]))).toEqual(mine);
    expect([host.get(["t"]), hostNamed("other").get(["t"])]).toEqual([
      [1, 1],
      [1, 1],
    ]);
    expect(host.forBuiltins.get([]).get("n")).toEqual(hostNamed("other").get(["n"]));
  });

  test("a shared file is checked against the declaration that hides a built-in option", () => {
    const files = {
      "builtin/a.hc": "option n: int = 1",
      "host.hc": 'import "p/a.hc"\noption n: bool',
      "p/a.hc": "n = 2",
    };
    expect(
      project(files)
        .host.staticErrors()
        .map(({ code }) => code),
    ).toEqual(["type"]);
  });

  test("a shared file may use an option that the host declares", () => {
    const files = { "host.hc": 'import "p/a.hc"\noption t: int', "other.hc": 'import "p/a.hc"', "p/a.hc": "t = 1" };
    const { host, hostNamed } = project(files);
    expect(host.get(["t"])).toBe(1);
    expect(
      hostNamed("other")
        .check()
        .map(({ code }) => code),
    ).toEqual(["unknown-option"]);
  });
});

describe("imports", () => {
  test("`as` gives a file's lets and functions, which may read config", () => {
    const files = {
      "host.hc":
        'import "p/k.hc" as keys\noption n: int = 2\noption t: int = keys.twice(keys.base) + len(keys({ a = 1 }))',
      "p/k.hc": "let base = config.n * 10\nlet twice(x: int) = x * 2",
    };
    expect(evaluate(files)).toBe(41);
  });

  test("lets that need each other across files are a cycle", () => {
    const files = { "host.hc": 'import "p/a.hc" as a\nlet x = a.y', "p/a.hc": 'import "../host.hc" as h\nlet y = h.x' };
    expect(codes(files)).toEqual(["cycle"]);
  });

  test.each([
    ['import "p/a.hc"\noption t: int = x', "unknown-name"],
    ['import "p/a.hc" as a\noption t: int = a.y', "unknown-name"],
    ['import "p/a.hc" as a\nlet a = 1', "duplicate"],
    ['import "p"', "import"],
    ['import "gone.hc" as g\nsomething.theirs = g.x\noption t: Theirs', "import"],
  ])("%j is %s", (host, code) => {
    expect(codes({ "host.hc": host, "p/a.hc": "let x = 1" })).toEqual([code]);
  });
});

test("a statement that does not parse hides no other error and causes none", () => {
  const found = check('option a int\nlet b = 1 +* 2\noption c: int = b\na = 1\nc = "x"\nzzz = 1');
  expect(found.map(({ code, spans }) => `${spans[0].line} ${code}`)).toEqual([
    "1 syntax",
    "2 syntax",
    "5 type",
    "6 unknown-option",
  ]);
});
