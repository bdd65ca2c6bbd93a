import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parse as parseYaml } from "yaml";
import { SecretText } from "../../../generators/system/index.ts";
import { Secrets } from "../../../target/secrets/secrets.ts";
import { at, compile, systemOf, textAt } from "../../generators/harness.ts";
import { check, missingTool } from "../../lab/index.ts";
import { hostc, literal, scratchFolder } from "../../support/hostc.ts";

// biome-ignore format: a table
const AWKWARD = [
  "plain", "no", "007", "1e3", "null", "~", "a: b # c", "- x", "'\"\\", '"""', "\\u0041", "$(id) `id` ${HOME} $&", "%s %%",
  "<a b='c'>&amp;]]>", "é😀\u2028\u0085\u007f\ufeff\u009f", "{{x}}", "Secret0x0x", "@B@", "; x = y",
];
const OF_LINES = ["two\nlines\n", "\r\n", " lead and trail ", "tab\t", "end\\", "---\n...\n"];
const random = fc.sample(fc.string({ unit: "binary", minLength: 1 }), { seed: 1, numRuns: 40 });

/** Applies `expression` as a secret file, with `s` as a map of secrets that hold these values. Gives the file's path. */
async function applied(expression: string, values: string[], files = {}) {
  const secrets = values.map((_, i) => `k${i} = secret("file:v${i}")`).join(", ");
  const cwd = scratchFolder({
    ...files,
    ...Object.fromEntries(values.map((value, i) => [`v${i}`, value])),
    "box.hc": `let s = { ${secrets} }\nfiles."/out".secret = ${expression}`,
  });
  const { status, stderr } = await hostc(["apply", "box.hc", "--root", "root"], { cwd });
  if (status !== 0 || stderr.includes("warning")) throw new Error(stderr);
  return join(cwd, "root/out");
}

const keyed = (values: string[]) => Object.fromEntries(values.map((value, i) => [`k${i}`, value]));

const READERS = {
  toJson: "import json; found = json.load(open(file))",
  toYaml: "import yaml; found = yaml.safe_load(open(file))",
  toToml: "import tomllib; found = tomllib.load(open(file, 'rb'))",
  toIni: `import configparser; ini = configparser.RawConfigParser(); ini.read(file)
found = {name: dict(ini[name]) for name in ini.sections()}`,
  xml: "import xml.etree.ElementTree as E; found = [[e.text, e.get('a')] for e in E.parse(file).getroot()]",
};

async function readBy(reader: keyof typeof READERS, file: string) {
  const program = `import json, sys; file = sys.argv[1]\n${READERS[reader]}\nprint(json.dumps(found))`;
  return JSON.parse(await check(["/usr/bin/python3", "-X", "utf8", "-c", program, file]));
}

describe.skipIf(missingTool("/usr/lib/python3/dist-packages/yaml"))("Python's parsers read back", () => {
  it.each(["toJson", "toYaml", "toToml"] as const)("every secret and string of %s", async (format) => {
    const values = [...AWKWARD, ...OF_LINES, "\0\x1b", ...random];
    const plain = values.map((value, i) => `k${i} = ${literal(value)}`).join(", ");
    const contents = `{ s = s, plain = { ${plain} }, list = [{ mixed = "a\\"\\n\${s.k8}\\\\" }], n = 1 }`;
    const file = await applied(`${format}(${contents})`, values);
    const expected = { s: keyed(values), plain: keyed(values), list: [{ mixed: `a"\n${values[8]}\\` }], n: 1 };
    expect(await readBy(format, file)).toEqual(expected);
    if (format === "toYaml") expect(parseYaml(readFileSync(file, "utf8"))).toEqual(expected);
  });

  it("every secret of toIni, without the line break that ends its file", async () => {
    const values = AWKWARD.map((value) => `${value}.`);
    const file = await applied("toIni({ main = s })", [...values, "line\n"]);
    expect(await readBy("toIni", file)).toEqual({ main: keyed([...values, "line"]) });
  });

  it("a document inside another", async () => {
    const file = await applied("toYaml({ inner = toJson(s) })", AWKWARD);
    expect(JSON.parse((await readBy("toYaml", file)).inner)).toEqual(keyed(AWKWARD));
  });

  it("what a template's `xml` writes", async () => {
    const values = [...AWKWARD, ...OF_LINES];
    const files = { "t.hbs": '<r>{{#each s}}<e a="{{xml this}}">{{xml this}}</e>{{/each}}</r>' };
    const file = await applied('template("t.hbs", { s = s })', values, files);
    expect(await readBy("xml", file)).toEqual(values.map((value) => [value, value]));
  });
});

it("a shell reads back what `quote` writes", async () => {
  const values = [...AWKWARD, ...OF_LINES];
  const file = await applied(`"printf '%s\\\\0' " + join([quote("'\${v}") for v in values(s)], " ")`, values);
  expect(await check(["sh", file])).toBe(values.map((value) => `'${value}\0`).join(""));
});

it.each([
  ['replace(replace("@A@ @B@ @A@", "@A@", s.k0), "@B@", s.k1)', "$& @B@ it's $& @B@"],
  ['replace(replace("@A@ @B@", "@A@", s.k0), "@B@", "b")', "$& @B@ b"],
  [`replace(s.k1, "'", "''")`, "it''s"],
  ['template("t.hbs", { a = s.k0, deep = [s] })', `$& @B@ 'it'\\''s' {"k0":"$& @B@","k1":"it's"}`],
  ['headed(toJson(s.k1)) + replace(toJson([s.k1]), "[", "<")', `# top\n"it's"<"it's"]`],
  ['template("doc.hbs", { doc = toYaml(s.k1) })', `<"it's"\n>`],
])("%s writes the values", async (expression, expected) => {
  const files = {
    "t.hbs": "{{a}} {{#each deep}}{{quote k1}} {{toJson this}}{{/each}}",
    "doc.hbs": "<{{doc}}>",
    "lib/text.hc": 'let headed(text: string) = "# top\\n${text}"',
  };
  const source = `${expression.replace("headed", "text.headed")}\nimport "lib/text.hc" as text`;
  expect(readFileSync(await applied(source, ["$& @B@", "it's"], files), "utf8")).toBe(expected);
});

it.each([
  ["toIni({ a = s })", "hunter2\nmore", "an INI file: it holds a line break"],
  ["toIni({ a = s })", "hunter2 ", "an INI file: it starts or ends with white space"],
  ["toIni({ a = s })", "hunter2\\", "an INI file: it ends with a backslash"],
  ["xml(s.k0)", "hunter2\x01", "XML: it holds a control character"],
  ["toJson(s)", Buffer.from("hunter2\xff", "latin1"), "text: it is not UTF-8"],
])("%s refuses a value that it cannot hold, and does not show it", async (expression, value, fault) => {
  const message = await applied(expression, [value]).catch((error) => error.message);
  expect(message).toContain(`the secret \`file:v0\` cannot be written into ${fault}`);
  expect(message).not.toContain("hunter2");
});

it("escapes a document once more for a service's environment, and hides every form of the value", async () => {
  const system = systemOf(`systemd.services.a {
    command = ["/bin/true"]
    environment { A = toJson({ p = secret("env:P") }), B = secret("env:P") }
  }`);
  const secrets = new Secrets({ standIn: 'a"$b' });
  const text = String(await secrets.resolve(at(system.files, "/etc/hostc/environment/a.service").content));
  expect(text).toBe(`${String.raw`A="{\"p\":\"a\\\"\$b\"}"`}\n${String.raw`B="a\"\$b"`}\n`);
  expect(secrets.redact(String.raw`${text}{"p":"a\"$b"}`)).not.toContain("$b");
});

it("still opens a reference as the first release stored it", async () => {
  const stored = SecretText.parse({ secret: ['A="', { secret: "env:P", escape: "environment-file" }, '"'] });
  expect(String(await new Secrets({ standIn: "$" }).resolve(stored))).toBe('A="\\$"');
});

describe("where a string is expected", () => {
  const reference = '{"p":{"secret":"env:PW"}}';

  it.each([
    ["toYaml(p)", "p:\n  secret: env:PW\n"],
    ['"# top\\n" + toJson(p)', `# top\n${reference}`],
    ["toToml(p)", '[p]\nsecret = "env:PW"\n'],
    ["upper(toJson(p))", reference.toUpperCase()],
    ['replace(toJson(p), "PW", "X")', reference.replace("PW", "X")],
    ["quote(toJson(p))", `'${reference}'`],
    ["toJson([toJson(p)])", JSON.stringify([reference])],
    ['template("t.hbs", { doc = toJson(p), unused = p })', `<${reference}>`],
    [`"\${len(toJson(p))} \${toJson(p) == '${reference}'} \${toJson(p) < "~"}"`, "25 true true"],
  ])("%s has the references, with a warning", (expression, expected) => {
    const source = `let p = { p = secret("env:PW") }\nfiles."/a".text = ${expression}`;
    const { system, diagnostics, report } = compile(source, { "t.hbs": "<{{doc}}>" });
    expect(textAt(system, "/a")).toBe(expected);
    expect(new Set(diagnostics.map(({ severity }) => severity))).toEqual(new Set(["warning"]));
    expect(report).toMatch(
      /^box.hc:2:\d+: warning\[type\]: .* holds the references of its secrets.*files.PATH.secret/s,
    );
  });

  it("the warning does not stop a build", async () => {
    const cwd = scratchFolder({ "box.hc": 'files."/a".text = toJson({ p = secret("env:PW") })' });
    const { status, stderr } = await hostc(["build", "box.hc", "--out", "out"], { cwd });
    expect([status, stderr]).toEqual([0, expect.stringContaining("warning[type]")]);
    expect(readFileSync(join(cwd, "out/box/root/a"), "utf8")).toBe(reference);
  });

  it.each(['replace("a", "a", s)', 'replace(s, "a", "b")', "quote(s)", "xml(s)", 'template("t.hbs", { doc = s })'])(
    "%s is a secret, and so an error",
    (expression) => {
      const { report } = compile(`let s = secret("env:PW")\nfiles."/a".text = ${expression}`, { "t.hbs": "{{doc}}" });
      expect(report).toMatch(/^box.hc:2:19: error\[type\].*a secret never becomes a string/s);
    },
  );
});
