import { describe, expect, test } from "vitest";
import { Secret } from "../../compiler/index.ts";
import { check, codes, compute, evaluate, project } from "./support.ts";

describe("values", () => {
  test.each([
    ["int", "1 + 2 * 3 - -4", 11],
    ["int", "10 - 3 - 2", 5],
    ["int", "-7 / 2", -3],
    ["int", "-1 / 2", 0],
    ["float", "1.0 / 2", 0.5],
    ["float", "(if true then 1 else 0.5) / 2", 0.5],
    ["float", "9007199254740992.0 * 4", 2 ** 55],
    ["int", "9007199254740991 + 1", 2 ** 53],
    ["bool", "1 < 2 && 2 <= 2 && 3 > 2 && 3 >= 3 && 1 != 2", true],
    ["bool", "true || false && false", true],
    ["bool", "!true || !false", true],
    ["bool", "false && 1 / 0 == 1", false],
    ["int", "null ?? null ?? 3", 3],
    ["bool", "false ?? true", false],
    ["int", "if 1 > 2 then 1 else if 2 > 1 then 2 else 3 + 4", 2],
    ["bool", '2 in [1, 2] && "a" in { a = 1 } && !("b" in { a = 1 })', true],
    ["bool", "{ a = 1, b = [1KiB] } == { b = [1024B], a = 1 }", true],
    ["list<int>", "[1] + [] + [2, 3,]", [1, 2, 3]],
    ["string", '"a" + "b"', "ab"],
    ["list<size>", "[1KiB, 1K, 1KB, 1.5GiB, 4TB, 1PiB]", [1024, 1024, 1000, 1.5 * 2 ** 30, 4e12, 2 ** 50]],
    ["list<duration>", "[30s, 5m, 8h, 14d]", [30, 300, 28800, 1209600]],
    ["size", "2 * (1GiB - 512MiB) / 4 * 0.5", 2 ** 27],
    ["bool", "90s > 1m && 1GB < 1GiB && 60m == 1h", true],
    ["percent", "100%", "100%"],
    ["string", '"${1} ${0.5} ${true} ${1KiB} ${2m} ${50%} ${"${"x"}"}"', "1 0.5 true 1024 120 50% x"],
    ["string", String.raw`"\n\t\"\\\$\u{1F600}$ $a"`, '\n\t"\\$😀$ $a'],
    ["string", "'${a}\\n\"'", '${a}\\n"'],
    ["string", '"""\n    a\n      ${1}\n\n    \\tb\n  """', "a\n  1\n\n\tb\n"],
    ["string", '"""say "hi""""', 'say "hi"'],
    ["string", "'''\n  echo '${x}' \\\n    y\n  '''", "echo '${x}' \\\n  y\n"],
    ["int", "{ a.b = 1, a.c = 2 }.a.c", 2],
    ["int", '{ "k${1}" = 5 }["k1"]', 5],
    ["int?", "{ a = 1 }?.b", null],
    ["int?", "[1]?.[3]", null],
    ["int", "{ a = 1, b = 1 / 0 }.a", 1],
    ["list<string>", '["${k}${v}" for k, v in { b = 1, a = 2, c = 3 } where v < 3]', ["b1", "a2"]],
    ["list<int>", "[i * x for i, x in [5, 6, 7]]", [0, 6, 14]],
    ["list<int>", "[a + b for a in [10, 20] where a > 0 for b in [1, 2]]", [11, 12, 21, 22]],
  ])("%s: %s", (type, expression, expected) => {
    expect(compute(type, expression)).toEqual(expected);
  });
});

describe("functions", () => {
  test.each([
    ["list<int>", '[len([1, 2]), len({ a = 1 }), len("é😀")]', [2, 1, 2]],
    ["list<string>", "keys({ b = 1, a = 2 })", ["b", "a"]],
    ["list<int>", "values({ b = 1, a = 2 })", [1, 2]],
    ["list<int>", "range(2, 5) + range(3, 1)", [2, 3, 4]],
    ["list<string>", 'sort(["😀", "\\u{FFFD}", "b", "B", "a10", "a2"])', ["B", "a10", "a2", "b", "\ufffd", "😀"]],
    ["list<int>", "sort([10, 9, 1])", [1, 9, 10]],
    ["list<int>", "[mod(7, 3), mod(-7, 3), mod(7, -3), mod(-6, 3)]", [1, 2, -2, 0]],
    ["list<bool>", "[any([]), all([]), any([false, true]), all([true, false])]", [false, true, true, false]],
    ["list<int>", "unique([2, 1, 2]) + flatten([[3], [], [4]])", [2, 1, 3, 4]],
    ["list<int>", "[min([3, 1]), max([3, 1]), min(4, 2), max(4, 2, 9)]", [1, 3, 2, 9]],
    ["size", "sum([1KiB, 1KiB]) + sum([s for s in [1K] where false])", 2048],
    [
      "list<int>",
      '[sum([]), indexOf([4, 5], 5), indexOf([4], 6), toInt("-12"), toInt("fF", 16)]',
      [0, 1, -1, -12, 255],
    ],
    ["string", 'join(split("a,b,,c", ","), "+") + join([1, 2], "")', "a+b++c12"],
    ["string", 'replace("a.b.c", ".", "$&")', "a$&b$&c"],
    ["string", 'lower("Ab") + upper("Ab") + trim(" c\\n") + toString(1m)', "abABc60"],
    [
      "list<bool>",
      `[startsWith("ab", "a"), endsWith("ab", "a"), contains("abc", "b"), matches("a1", '\\d$')]`,
      [true, false, true, true],
    ],
    [
      "list<string>",
      '[slice("a😀cd", 1, 3), slice("abc", -2, 9), dirname("/a/b"), basename("/a/b")]',
      ["😀c", "bc", "/a", "b"],
    ],
    ["string", `xml("<a b='c'>&")`, "&#60;a b=&#39;c&#39;&#62;&#38;"],
    ["list<string>", `[quote("a/b"), quote("it's"), unitPath("/var/my-app")]`, ["a/b", "'it'\\''s'", "var-my\\x2dapp"]],
    ["string", 'sha256("abc")', "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"],
    ["string", 'toJson({ b = [1KiB, null], "2" = 5%, "1" = "x" })', '{"b":[1024,null],"2":"5%","1":"x"}'],
    ["string", "toToml({ s.l = [1KiB], none = null, n = 0.5 })", "n = 0.5\n\n[s]\nl = [ 1024 ]\n"],
    [
      "string",
      'toIni({ "a b" = { l = [1, 2], no = null }, top = true, e = {} })',
      "top=true\n\n[a b]\nl=1\nl=2\n\n[e]\n",
    ],
    ["string", `unitText("5% a") + unitWord('5% "a"') + unitWord("/a")`, '5%% a"5%% \\"a\\""/a'],
    ["string", `unitCommand(["/bin/echo", "a b", '$X', ";"])`, '/bin/echo "a b" $$X \\;'],
    ["map<list<int>>", 'groupBy([1, 2, 3], ["b", "a", "b"])', { b: [1, 3], a: [2] }],
    ["string", 'toYaml({ b = ["no", 1], a = { c = true } })', 'b:\n  - "no"\n  - 1\na:\n  c: true\n'],
  ])("%s: %s", (type, expression, expected) => {
    expect(compute(type, expression)).toEqual(expected);
  });

  test("a declared function sees the names of its own place, and evaluates an argument only if it reads it", () => {
    const before = "let n = 1\nlet pick(first: bool, a: int, b: int) = n + (if first then a else b)";
    expect(compute("list<int>", "[pick(true, n, 1 / 0) for n in [10]]", before)).toEqual([11]);
  });

  test("a record argument gains the defaults of its parameter's type", () => {
    const before = 'type Site = { host: string, port: int = 80 }\nlet url(s: Site) = "${s.host}:${s.port}"';
    expect(compute("string", 'url({ host = "a" })', before)).toBe("a:80");
  });

  test("a float parameter divides as a float, whatever it is given", () => {
    expect(compute("float", "half(1)", "let half(x: float) = x / 2")).toBe(0.5);
  });

  test("read and template name files relative to their module", () => {
    const files = {
      "host.hc": 'import "parts/a.hc"',
      "parts/a.hc": 'option t: string = read("x.txt") + template("x.hbs", { name = "<&>", items = [1KiB, 2KiB] })',
      "parts/x.txt": "text\n",
      "parts/x.hbs": "{{name}}{{#each items}} {{this}}{{/each}}",
    };
    expect(evaluate(files)).toBe("text\n<&> 1024 2048");
  });

  test.each([
    ["{{a}}{{b}}|{{#if a}}{{a}}{{/if}}{{yes}}|{{#each l}}{{@index}}{{this}}{{/each}}", "12|1true|0314"],
    ['{{join l ", "}} {{quote s}} {{toJson l}} {{toJson s}}', `3, 4 'a <b' [3,4] "a <b"`],
    ["{{xml}}, {{#xml}}<{{this}}>{{/xml}}, {{xml s}}", "a value, <a value>, a &#60;b"],
  ])("the template %s gives %s", (template, expected) => {
    const values = '{ a = 1, b = 2, yes = true, l = [3, 4], s = "a <b", xml = "a value" }';
    expect(evaluate({ "host.hc": `option t: string = template("x.hbs", ${values})`, "x.hbs": template })).toBe(
      expected,
    );
  });

  test.each([
    ["toToml({ a = [null] })", "TOML has no `null`, and `a` lists one"],
    ["toIni({ a.b.c = 1 })", "INI cannot hold `a.b`: it is nested too deeply"],
    ['toIni({ a.b = "x\\ny" })', "INI cannot hold `a.b`: its value holds a line break"],
    ['toIni({ "a=b" = 1 })', 'INI cannot hold `"a=b"`: its key holds a `=`'],
    ['toIni({ "a]" = {} })', 'INI cannot hold the section "a]"'],
  ])("%s is refused", (expression, message) => {
    expect(check(`option t: string = ${expression}`)).toMatchObject([
      { code: "invalid", message: expect.stringContaining(message) },
    ]);
  });

  test.each([
    ["{{missing}}", "invalid"],
    ["{{constructor}}", "invalid"],
    ["{{#if}}", "invalid"],
    ["{{inner.token}}", "type"],
    ["{{xml missing}}", "invalid"],
    ["{{quote inner}}", "type"],
    ["{{join inner}}", "invalid"],
  ])("the template %s is refused as %s", (template, code) => {
    const host = 'option t: string = template("x.hbs", { inner = { token = secret("env:A") } })';
    expect(codes({ "host.hc": host, "x.hbs": template })).toEqual([code]);
  });
});

describe("errors of evaluation", () => {
  test.each([
    "1 / 0",
    "mod(1, 0)",
    "9007199254740992 + 1",
    "9007199254740993",
    "3037000500 * 3037000500",
    "[1][1]",
    "[1][-1]",
    '{ a = 1 }["b"]',
    "{ a = 1 }.b",
    "min([x for x in [1] where false])",
    'toInt("12x")',
    "len(groupBy([1], []))",
    'len(replace("a", "", "b"))',
    "8PiB * 2 / 1KiB",
  ])("%s is invalid", (expression) => {
    expect(codes(`option t: int = ${expression}`)).toEqual(["invalid"]);
  });

  test("a file that is not there is an import error", () => {
    expect(codes('option t: string = read("nothing")')).toEqual(["import"]);
  });
});

describe("secrets", () => {
  test("in JSON they are references", () => {
    expect(compute("secret", 'secret("env:A")')).toEqual({ secret: "env:A" });
    const mixed = { secret: ["TOKEN=", { secret: "env:A" }, "\n"] };
    expect(compute("secret", '"TOKEN=${secret("env:A")}\\n"')).toEqual(mixed);
    expect(compute("secret", '"TOKEN=" + secret("env:A") + "\\n"')).toEqual(mixed);
    expect(compute("secret", 'join(["TOKEN", "${secret("env:A")}\\n"], "=")')).toEqual(mixed);
  });

  test("a string will do for a secret", () => {
    expect(compute("secret", '"plain"')).toBe("plain");
  });

  test("a reference remembers the folder of its module", () => {
    const { host, dir } = project({ "host.hc": 'import "a/b.hc"', "a/b.hc": 'option t: secret = secret("file:key")' });
    expect(host.get(["t"])).toEqual(new Secret([{ reference: "file:key", directory: `${dir}/a` }]));
  });

  test.each(["s", '"x${s}"', '"x" + s', "upper(s)", "toString(s)", 'join([s], "")', 'if true then s else ""'])(
    "%s is not a string",
    (expression) => {
      expect(codes(`let s = secret("env:A")\noption t: string\nwhen false { t = ${expression} }`)).toEqual(["type"]);
    },
  );

  test("a bad reference is refused without being repeated in the message", () => {
    const [diagnostic] = check('option t: secret = secret("hunter" + "2")');
    expect(diagnostic.code).toBe("invalid");
    expect(diagnostic.message).not.toContain("hunter");
    expect(codes('option t: secret = secret("sops:no-key.yaml#")')).toEqual(["invalid"]);
  });
});
