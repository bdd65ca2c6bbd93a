// Bindings, folds, conditional items, updates, free-form settings, computed options and the built-in helpers.
import { describe, expect, test } from "vitest";
import { toJson } from "../../compiler/index.ts";
import { check, codes, compute, evaluate, project } from "./support.ts";

const said = (files) => check(files).map(({ message, help }) => `${message}${help ? ` (${help})` : ""}`);

test.each([
  ["let a = 2 in let b = a * 3 in a + b", 8],
  ["let a = 1 in (let a = a + 1 in a) + a", 3],
  ["let unused = 1 / 0 in 1", 1],
  ["let a = (1 in [1]) in a", true],
  ["let l = [1] in 1 in l", true],
  ["let a = if 1 in [1] then 2 else 3 in a", 2],
  ["let a = let b = 1 in b + 1 in a", 2],
  ["let a = !false in { a = a }", { a: true }],
  ["[let b = a * a in b + b for a in [1, 2]]", [2, 8]],
  ["let keys = { k = 1 } in keys(keys)", ["k"]],

  ["[1, 2 where false, 3 where true, 1 / 0 where false]", [1, 3]],
  ["[{ a = 1 } where false, { a = 2 }]", [{ a: 2 }]],
  ["[[1 where false] where true]", [[]]],

  ["fold(n = 0, n + x for x in [1, 2, 3])", 6],
  ["fold(n = 7, n + x for x in range(0, 0))", 7],
  ['fold(s = "", s + k + "${v}" for k, v in { a = 1, b = 2 } for _ in [0, 1] where v > 1)', "b2b2"],
  ["fold(n = 1.0, n / 2 for _ in [0, 1])", 0.25],
  ["fold(l: list<int> = [], [x] + l for x in [1, 2])", [2, 1]],
  ["fold(last: int? = null, x for x in [1, 2])", 2],
  ['fold(m: map<int> = {}, m + { "${w}" = (m?.[w] ?? 0) + 1 } for w in ["a", "b", "a"])', { a: 2, b: 1 }],
  ["fold(p = { a = 0, b = 1 }, { a = p.b, b = p.a + p.b } for _ in range(0, 50)).a", 12586269025],
  ["fold(p = { n = 0, k = 5 }, p + { n = p.n + 1 } for _ in range(0, 20000))", { n: 20000, k: 5 }],
  ["fold(p: { n: int = 1, m: int = 9 } = {}, { n = p.n * 2 } for _ in [0, 1])", { n: 4, m: 9 }],

  ["{ a = 1, b = 2 } + { c = 3, a = 4 }", { a: 4, b: 2, c: 3 }],
  ["{ a.x = 1 } + { a.y = 2 }", { a: { y: 2 } }],
  ['upper(({ a = 1 / 0 } + { a = "x" }).a)', "X"],
  ["toJson({ b = 1, a = 1 } + { c = 1, b = 2 })", '{"b":2,"a":1,"c":1}'],
  ["merge({ a.x = 1, l = [1], n.z = 1 }, { a.y = 2, l = [2], n = null })", { a: { x: 1, y: 2 }, l: [2], n: null }],
  ["merge({ a.x = 1 }, { a = 0 }, { a.y = 2 }, { a.z = 3 })", { a: { y: 2, z: 3 } }],
  ["merge({ a.x = 1 }, { a.y = 2 }).a.x + 1", 2],
  ['merge([{ "${k}" = len(k) } for k in ["a", "bb"]])', { a: 1, bb: 2 }],
  ["merge([])", {}],
])("%s", (expression, expected) => expect(compute("any", expression)).toEqual(expected));

test.each([
  ["let a = a in 1", "unknown-name", "cannot refer to itself"],
  ["[let a = 1 in a, a]", "unknown-name", "unknown name `a`"],
  ["let config = 1 in 1", "syntax", "cannot be rebound"],
  ['let a = 1 + "x" in 1', "type", "cannot combine"],
  ["let a = 1 a", "syntax", "`let name = value in body`"],
  ["let ok = 1 in [1] in ok", "type", "`in` expects a list or a map"],
  ["let ok = true in [true] in ok", "type", "needs parentheses"],
  ["[1 where 2]", "type", "`where` expects `bool`"],
  ["fold(l = [], l + [x] for x in [1])", "type", "give the type"],
  ['fold(n = 0, "x" for x in [1])', "type", "`n` expects `int`"],
  ["fold(n: int(0..2) = 0, n + 1 for x in [1, 2, 3])", "type", "found `3`"],
  ["fold(x = 0, x for x in [1])", "duplicate", "declared twice"],
  ["fold(n = 0, n for x in range(0, n))", "unknown-name", "unknown name `n`"],
  ["fold(n = 0, n + 1 for a in range(0, 100000) for b in range(0, 100000))", "limit", "steps"],
  ['fold(s = "x", s + s for _ in range(0, 99))', "limit", "64 MiB"],
  ["fold(l: any = 1, { a = l } for _ in range(0, 5000))", "limit", "nest"],
  ["{ a = 1 } + 1", "type", "`map + { key = value }`"],
  ["merge({ a = 1 }, [1])", "type", "expects a map"],
  ["[...[1]]", "syntax", "with `+`"],
])("%s is refused", (expression, code, words) => {
  const source = `option t: any = (${expression})`;
  expect(codes(source)).toEqual([code]);
  expect(said(source)[0]).toContain(words);
});

test("an updated record is held against the type that takes it", () => {
  const types = "type Site = { port: port = 80, tls: bool = true }\noption a: Site\noption t: Site\n";
  expect(evaluate(`${types}a.port = 1\nt = config.a + { tls = false }`)).toEqual({ port: 1, tls: false });
  expect(said(`${types}t = config.a + { tsl = false }`)).toEqual(["no option `t.tsl`; did you mean `t.tls`?"]);
  expect(codes(`${types}t = config.a + { port = 99999 }`)).toEqual(["type"]);
});

test("a broken binding of several lines is one error", () => {
  expect(codes("let f(x: int) =\n  let a = x +* 1 in\n  let b = x in\n  a + b\noption t: int = 1")).toEqual(["syntax"]);
});

test.each([
  ["let let = 1\noption t: int\noption u: int\nt = let u = 2", 1],
  ["option t: list<{ a: int, b: int }> = [{ a = let b = 2 } for let in [1]]", [{ a: 1, b: 2 }]],
  ["let fold(a: int, b: bool) = a + 1\nlet x = 1\noption t: int = fold(x, x == 1)", 2],
  ["let merge(a: int) = a\nlet toIni(a: int) = a\nlet groupBy = 3\noption t: int = merge(toIni(groupBy))", 3],
  ["type any = { a: int = 1 }\noption t: any", { a: 1 }],
  [
    "type computed = int\noption computed: computed\noption t: { computed: int }\ncomputed = 1\nt.computed = config.computed",
    { computed: 1 },
  ],
  ["let computed = 4\noption t: { a: int = computed b: int = 1 } t.b = computed option u: int = 1", { a: 4, b: 4 }],
  [
    "option fold: { where: int }\nfold { where = 1 }\nlet where = 2\noption t: list<int> = [where, config.fold.where]",
    [2, 1],
  ],
])("the newer words are still free as names: %j", (source, expected) => {
  expect([check(source), evaluate(source)]).toEqual([[], expected]);
});

describe("narrowing", () => {
  const before = `option a: string?\noption r: { on: bool = true, s: string? }?\noption m: map<string>\noption t: list<string>
let alias = config.a
let isOn = config.a != null && len(config.m) == 0
let isKey(name: string?) = name != null && name in config.m
let isBlank(name: string?) = let text = name in text == null || text == ""
let find(name: string) = config.m?.[name]\n`;

  test.each([
    "when config.a != null { t = [alias] }",
    "when alias != null { t = [config.a] }",
    "when isOn { t = [config.a, alias] }",
    "when !isOn {} else { t = [config.a] }",
    "when isKey(config.a) { t = [config.m[config.a]] }",
    "t = [alias where !isBlank(config.a)]",
    "t = [config.r.s where isKey(config.r?.s)]",
    'when config.r?.on ?? false { t = [config.r.s ?? ""] }',
    'when find("x") != null { t = [find("x")] }',
    'when lib.isSome(config.a) { t = [config.a] }\nimport "<hostc>/lib/some.hc" as lib',
  ])("knows of no null in %j", (text) => {
    expect(check({ "host.hc": before + text, "builtin/lib/some.hc": "let isSome(x: string?) = x != null" })).toEqual(
      [],
    );
  });

  test.each([
    "when isOn {} else { t = [config.a] }",
    "when isOn || true { t = [config.a] }",
    "when isBlank(config.a) { t = [config.a] }",
    "when isKey(config.r?.s) { t = [config.a] }",
    'when find("x") != null { t = [find("y")] }',
    "when alias != null { for alias in [config.r?.s] { t = [alias] } }",
    "let f(name: string?) = if isKey(config.a) then upper(name) else null",
    'when isKey(if true then "" else null) { t = [if true then "" else null] }',
  ])("still sees one in %j", (text) => expect(codes(before + text)).toEqual(["type"]));
});

describe("free-form settings", () => {
  const declared = "option t: map<any>\n";

  test("merge key by key at any depth, as the declared types do", () => {
    const source = `${declared}
      t.server { port = default 80, hosts = ["a"], tls.cert = "/c", gone.a = 1 }
      t.server = { port = 8080, hosts = before ["b"], gone = force { b = 2 } }
      t = ({ server.tls.key = secret("env:K"), rules = [{ limit = 1KiB, ratio = 0.5 }], none = null })
      when config.t.server.port > 1024 { t.server.privileged = false }
      for name in config.t.server.hosts { t.byName."\${name}".upper = upper(name) }`;
    expect(evaluate(source)).toEqual({
      server: {
        port: 8080,
        hosts: ["b", "a"],
        tls: { cert: "/c", key: { secret: "env:K" } },
        gone: { b: 2 },
        privileged: false,
      },
      rules: [{ limit: 1024, ratio: 0.5 }],
      none: null,
      byName: { a: { upper: "A" }, b: { upper: "B" } },
    });
  });

  test.each([
    ["t.a.b = 1\nt.a.b = 2", "conflict"],
    ["t.a = 1\nt.a.b = 2", "conflict"],
    ['t.a = [1]\nt.a = "x"', "conflict"],
    ["t.a = 1\nt.b = upper(config.t.a)", "type"],
    ['t.a = secret("env:A")\noption s: string = config.t.a', "type"],
    ["t.a.b = 1\noption n: int = config.t.a.c", "invalid"],
  ])("%j is refused as %s", (text, code) => expect(codes(declared + text)).toEqual([code]));

  test("keep a secret for the document that they become", () => {
    const source = 'option s: map<any>\ns.db.password = secret("env:P")\noption t: secret = toToml(config.s)';
    expect([check(source), evaluate(source)]).toEqual([
      [],
      { secret: ['[db]\npassword = "', { secret: "env:P", escape: ["quoted"] }, '"\n'] },
    ]);
  });
});

describe("a computed option", () => {
  const module = `option a: int = 1\ncomputed option t: list<int>\nt = [config.a]
option m: map<{ computed ip: string = key, port: int = 1 }>`;

  test.each([
    ["t = [2]", "`t`"],
    ['m.x.ip = "y"', "`m.x.ip`"],
    ['when false { m.x { ip = "y" } }', "`m.x.ip`"],
    ['m = ({ x = { ip = "y" } })', "`m.x.ip`"],
  ])("warns of %j, whether it is built in or a module's", (text, name) => {
    const warning = {
      severity: "warning",
      message: `${name} is computed from other options, and is not meant to be set`,
    };
    expect(check({ "builtin/m.hc": module, "host.hc": text })).toMatchObject([warning]);
    expect(check({ "lib/m.hc": module, "host.hc": `import "lib/m.hc"\n${text}` })).toMatchObject([warning]);
  });

  test("still takes the value, and may be read or set by its own file", () => {
    expect(evaluate({ "builtin/m.hc": module, "host.hc": "t = [2]" })).toEqual([1, 2]);
    expect(check({ "builtin/m.hc": module, "host.hc": "m.x.port = config.t[0]" })).toEqual([]);
    expect(check(`${module}\nm.x.ip = "y"`)).toEqual([]);
  });
});

describe("a built-in helper", () => {
  const builtin = {
    "builtin/lib/text.hc": `type Item = { n: int = 1 }\noption seen: list<int>\nseen = [1]
let twice(item: Item) = item.n * 2\nlet banner = read("banner.txt")\nlet count = len(config.seen)`,
    "builtin/lib/banner.txt": "hello",
  };

  test("is imported by its name, and keeps its own types, files and place among the modules", () => {
    const { host } = project({
      ...builtin,
      "host.hc": `import "<hostc>/lib/text.hc" as text\ntype Item = string\nseen = [2]
option t: string = "\${text.banner} \${text.twice({})} \${text.count}"`,
    });
    expect([host.check(), toJson(host.get([]))]).toEqual([[], { seen: [1, 2], t: "hello 2 2" }]);
  });

  test("is checked at the call, and listed when it is misnamed", () => {
    expect(codes({ ...builtin, "host.hc": 'import "<hostc>/lib/text.hc" as x\nlet a = x.twice(1)' })).toEqual(["type"]);
    expect(said({ ...builtin, "host.hc": 'import "<hostc>/text.hc" as x' })).toEqual([
      "there is no built-in module `<hostc>/text.hc` (the helpers are `<hostc>/lib/text.hc`)",
    ]);
  });
});
