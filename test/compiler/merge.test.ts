import { describe, expect, test } from "vitest";
import { stringifyJson } from "../../compiler/index.ts";
import { check, codes, diagnosticsOf, evaluate, lines, project } from "./support.ts";

const SITE = "type Site = { root: string, tls: bool = true, aliases: list<string> }\n";
const CONTENT = `
type Content = { type: "luks", name: string, content: Content? } | { type: "zfs", pool: string = "tank" }
option t: Content?
`;

describe("priorities and order", () => {
  test.each([
    [
      "a key's definition replaces the map's declared default",
      "option t: map<int> = { a = 1 }\nt.b = force 2",
      { b: 2 },
    ],
    ["force on a map drops its other keys", "option t: map<int>\nt.a = force 1\nt = force { b = 2 }", { b: 2 }],
    ["force on a key leaves the others", "option t: map<int>\nt { a = 1, b = 2 }\nt.a = force 3", { a: 3, b: 2 }],
    ["an empty block is a definition", "option t: map<int> = { a = 1 }\nt { when false { b = 1 } }", {}],
    [
      "a priority passes down to options",
      "option t.a: int\noption t.b: int\nt { a = 1, b = 1 }\nt = force { a = 2, b = default 2 }",
      { a: 2, b: 1 },
    ],
    [
      "it reaches a map through a key",
      "option t.m: map<int>\nt.m.a = 1\nt = force { m.b = default 2 }",
      { m: { b: 2 } },
    ],
    ["it passes down from an expression", "option t.a: int\nlet r = { a = 2 }\nt.a = 1\nt = force r", { a: 2 }],
    ["the declared default ties at 1500", "option t: list<int> = [1]\nt = priority(1500) [2]", [1, 2]],
    ["and beats anything weaker", "option t: int = 1\nt = priority(1501) 2", 1],
    ["a priority may be computed", "option t: int\nfor p in [30, 10, 20] { t = priority(p) p }", 10],
    ["order comes after priority", "option t: list<int>\nt = force after [1]\nt = force [2]\nt = before [3]", [2, 1]],
    [
      "an order on a map orders its keys' definitions",
      "option t: map<list<int>>\nt.a = [1]\nt = before { a = [2] }",
      { a: [2, 1] },
    ],
    [
      "a loop's definitions come turn by turn",
      "option t: list<int>\nfor x in [1, 2] { t = [x], t = [x * 10], t = before [-x] }",
      [-1, -2, 1, 10, 2, 20],
    ],
    [
      "nested loops too",
      "option t: list<int>\nfor x in [1, 2] { for y in [3, 4] { t = [y] }\n t = [x] }",
      [3, 4, 1, 3, 4, 2],
    ],
    [
      "a set of records keeps the first of each",
      "option t: set<{ a: int = 1 }>\nt = [{}, { a = 2 }]\nt = [{ a = 1 }]",
      [{ a: 1 }, { a: 2 }],
    ],
    [
      "nullable lines and lists join",
      'option t: { a: lines?, b: list<int>? }\nt { a = "x", a = "y", b = [1], b = [2] }',
      { a: "x\ny", b: [1, 2] },
    ],
    ["equal sizes agree", "option t: size\nt = 1KiB\nt = 1K", 1024],
    ["a union's lists join", "option t: int | list<int>\nt = [1]\nt = [2]", [1, 2]],
    ["a loser is never evaluated", "option t: int = 1 / 0\nt = default 2 / 0\nt = 3", 3],
  ])("%s", (_, source, expected) => {
    expect(evaluate(source)).toEqual(expected);
  });

  test("built-in modules come first, then imports where they stand, then extra modules", () => {
    const files = {
      "builtin/a.hc": "option t: list<int>\nt = [0]",
      "host.hc": 't = [1]\nimport "p/a.hc"\nt = [4]\nimport "p/b.hc"',
      "p/a.hc": 'import "b.hc"\nt = [3]',
      "p/b.hc": 'import "../p/a.hc"\nt = [2]',
      "p/extra.hc": "t = [5]",
    };
    expect(project(files, { with: ["p/extra.hc"] }).host.get(["t"])).toEqual([0, 1, 2, 3, 4, 5]);
  });

  test("a map keeps the order in which keys first appear, whatever they look like", () => {
    const source =
      'option t: map<int>\nt.z = 0\nfor n in ["2", "1"] { t."${n}" = 1, t."${n}x" = 2 }\nt.__proto__ = 3\nt.z = 0';
    expect(stringifyJson(project(source).host.get(["t"]))).toBe('{"z":0,"2":1,"2x":2,"1":1,"1x":2,"__proto__":3}');
    expect(Object.keys(evaluate(source))).toContain("__proto__");
  });

  test.each([
    "option t: int\nt = 1\nt = 2",
    "option t: int?\nt = null\nt = 2",
    "option t: { a: int = 1 }?\nt = null\nt.a = 2",
    "option t: list<int>?\nt = []\nt = null",
    "option t: int | list<int>\nt = [1]\nt = 1",
    'option t: secret\nt = secret("env:A")\nt = secret("env:B")',
    'option t: map<int>\nfor x in [1, 2] { t."${"a"}" = x }',
  ])("conflict: %j", (source) => {
    expect(codes(source)).toEqual(["conflict"]);
  });
});

describe("records", () => {
  const site = { root: "/a", tls: true, aliases: ["x", "y"] };

  test.each([
    ["a let", 'let r = { root = "/a", aliases = ["x"] }\nt.s = r'],
    ["a function's result", 'let make(root: string) = { root = root, aliases = ["x"] }\nt.s = make("/a")'],
    ["another option", 'option u: Site\nu { root = "/a", aliases = ["x"] }\nt.s = config.u'],
    ["a whole map", 't = if true then { s.root = "/a", s.aliases = ["x"] } else {}'],
    ["a loop over records", 'for r in [{ root = "/a" }, { aliases = ["x"] }] { t.s = r }'],
  ])("one from %s merges field by field and gains defaults", (_, source) => {
    expect(evaluate(`${SITE}option t: map<Site>\n${source}\nt.s.aliases = ["y"]`)).toEqual({ s: site });
  });

  test("defaults read self, key and config", () => {
    const source = `
      option domain: string = "org"
      option t: map<{ name: string = key, url: string = "\${self.name}.\${config.domain}", more: list<{ of: string = key }> }>
      t.a { more = [{}] }
      t.b.name = "c"`;
    expect(evaluate(source)).toEqual({
      a: { name: "a", url: "a.org", more: [{ of: "a" }] },
      b: { name: "c", url: "c.org", more: [] },
    });
  });

  test("a tag chooses the member, recursively, from any definition", () => {
    const source = `${CONTENT}t.content.type = "zfs"\nt { name = "c" }\nt.type = default "luks"`;
    expect(evaluate(source)).toEqual({ type: "luks", name: "c", content: { type: "zfs", pool: "tank" } });
    expect(evaluate(CONTENT)).toBeNull();
  });

  test.each([
    ['t.type = "zfs"\nt.type = "luks"', "conflict"],
    ['t.pool = "a"', "no-value"],
    ['t.type = "zfs"\nt.name = "a"', "unknown-option"],
    ['when false { t { type = "zfs", name = "a" } }', "unknown-option"],
    ['when false { t.type = "ext4" }', "type"],
  ])("in a union, %j is %s", (source, code) => {
    expect(codes(CONTENT + source)).toEqual([code]);
  });

  test("an option that nothing defines is an error only when it is read", () => {
    expect(check("option t: int\noption r: { a: int }")).toEqual([]);
    expect(diagnosticsOf(() => evaluate("option t: int"))[0].code).toBe("no-value");
    expect(codes("option t: int\noption u: int = config.t")).toEqual(["no-value"]);
    expect(codes(`${SITE}option t: map<Site>\nt.a {}`)).toEqual(["no-value"]);
  });

  test.each([
    ["port", "65535 + 1"],
    ["int(1..10)", "5 - 5"],
    ["path", '"/a" + "/../b"'],
    ['string("^[a-z]+$")', 'upper("a")'],
    ['"a" | "b"', 'lower("C")'],
    ["list<port>", "[x * 1000 for x in [1, 99]]"],
    ["map<{ p: port }>", "if true then { a.p = 0 - 1 } else {}"],
  ])("a computed value outside %s is refused at its definition", (type, expression) => {
    const found = check(`option t: ${type}\n\nt = ${expression}`);
    expect(found.map(({ code, spans }) => [code, ...lines(spans)])).toEqual([["type", "host.hc:3"]]);
  });
});

describe("laziness", () => {
  const MAP = "option t: map<int>\n";

  test.each([
    ["a condition reads another key", `${MAP}t.a = 1\nwhen config.t.a == 1 { t.b = 2 }`, { a: 1, b: 2 }],
    [
      "also over a declared default",
      "option t: map<int> = { z = 0 }\nwhen config.t.a == 1 { t.b = 2 }\nt.a = 1",
      { a: 1, b: 2 },
    ],
    ["also inside a block", `${MAP}t { when config.t.a == 1 { b = 2 }\n a = 1 }`, { a: 1, b: 2 }],
    [
      "also when both are conditional",
      `${MAP}when config.t.a == 1 { t.b = 2 }\nwhen true { t.a = 1 }\nt = default { a = 5 }`,
      { a: 1, b: 2 },
    ],
    [
      "also around a computed key",
      `${MAP}t.a = 1\nfor k in ["b", "c"] where config.t.a == 1 { t."\${k}" = 2 }`,
      { a: 1, b: 2, c: 2 },
    ],
    ["a condition asks for an absent key", `${MAP}when !("a" in config.t) { t.b = 2 }`, { b: 2 }],
    [
      "a field's condition reads its sibling's default",
      "option t: { a: bool = true, b: int = 0 }\nwhen config.t.a { t.b = 1 }",
      { a: true, b: 1 },
    ],
    [
      "the same inside a map",
      "option t: map<{ x: int, y: int }>\nwhen config.t.a.x == 1 { t.a.y = 2 }\nwhen true { t.a.x = 1 }",
      { a: { x: 1, y: 2 } },
    ],
    [
      "the same inside a nullable record",
      "option t: { x: int, y: int }?\nt.x = 1\nwhen config.t != null { t.y = config.t.x }",
      { x: 1, y: 1 },
    ],
    ["a losing condition reads the winner", "option t: int\nt = force 1\nwhen config.t == 1 { t = 2 }", 1],
    [
      "a record's value reads its own result",
      "option t: { a: int, b: int }\nlet r = { a = 1, b = config.t.a }\nt = r",
      { a: 1, b: 1 },
    ],
    [
      "a loop feeds another field",
      'option t: map<{ l: list<string>, v: int = 0 }>\nt.a.l = ["b"]\nfor k in config.t.a.l { t."${k}".v = 1 }',
      { a: { l: ["b"], v: 0 }, b: { l: [], v: 1 } },
    ],
  ])("%s", (_, source, expected) => {
    expect(evaluate(source)).toEqual(expected);
    expect(check(source)).toEqual([]);
    // Whichever key is read first, the answer is the same.
    for (const [key, value] of Object.entries(expected)) expect(evaluate(source, `t.${key}`)).toEqual(value);
  });

  test("what cannot affect a path is not evaluated", () => {
    const source = `${MAP}option u: int = 1 / 0\nt { a = 1, b = 1 / 0 }\nwhen 1 / 0 == 1 { t.c = 1, t."\${"d"}" = 1 }\nassert false, "no"`;
    expect(evaluate(source, "t.a")).toBe(1);
  });

  test("a false condition protects the key inside it", () => {
    expect(evaluate(`${MAP}option k: string?\nwhen config.k != null { t."\${config.k}" = 1 }`)).toEqual({});
  });

  test.each([
    "option t: int = config.t",
    "option t: bool = true\nwhen config.t { t = false }",
    "option t: map<int> = { a = 1 }\nwhen config.t.a == 1 { t.b = 2 }",
    `${MAP}t.a = 1\nwhen config.t.a == 1 { t = force { b = 2 } }`,
    `${MAP}t.a = 1\nfor k, v in config.t { t."\${k}x" = v }`,
    `${MAP}option u: map<int>\nt = config.u\nu = config.t`,
    `${MAP}option u: map<int>\nt = config.u\nu = config.t\noption v: int? = config.t?.a`,
    "option t: { a: int = self.b, b: int = self.a }",
    "option t: string = toJson(config)",
  ])("cycle: %j", (source) => {
    expect(new Set(codes(source))).toEqual(new Set(["cycle"]));
  });

  test("a cycle is reported once, with every step", () => {
    const found = check(
      "option a: int = config.b\noption b: int\nlet half = config.c / 2\nb = half\noption c: int = config.a\noption d: int = config.a",
    );
    expect(found.map(({ spans }) => lines(spans))).toEqual([["host.hc:1", "host.hc:4", "host.hc:3", "host.hc:5"]]);
  });

  test("one run reports each independent error once", () => {
    const source = `${MAP}t { a = 1, a = 2, b = 1 / 0, c = config.t.a + config.t.b }\noption l: list<int>\nl = [[1][2]]\nl = [mod(1, 0)]\nassert config.t.c == 1, "cascade"\nassert false, "own"`;
    expect(codes(source)).toEqual(["conflict", "invalid", "invalid", "invalid", "assert"]);
  });
});

test("isSet sees definitions, but neither defaults nor values", () => {
  const source = `
    option g.a: int = 1
    option g.b: int
    option h.c: int = 1
    option m: map<{ x: int = 1, y: int = 1 }>
    g.b = 1 / 0
    m.k.x = default 1
    when false { h.c = 2 }
    option t: list<bool> = [isSet(config.g.a), isSet(config.g.b), isSet(config.g), isSet(config.h),
      isSet(config.m.k.x), isSet(config.m.k.y), isSet(config.m.absent.x)]`;
  expect(evaluate(source)).toEqual([false, true, true, false, true, false, false]);
  const { host } = project(source);
  expect([host.isSet(["g", "b"]), host.isSet(["g", "a"]), host.isSet(["m", "absent"])]).toEqual([true, false, false]);
});
