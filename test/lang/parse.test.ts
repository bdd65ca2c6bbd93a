import { describe, expect, test } from "vitest";
import { createParser, parse } from "../../lang/parse.ts";

/** An expression with its grouping made plain. */
function shape(node) {
  if (node.kind === "binary") return `(${shape(node.left)} ${node.operator} ${shape(node.right)})`;
  if (node.kind === "unary") return `(${node.operator}${shape(node.operand)})`;
  if (node.kind === "access") return `${shape(node.target)}[${shape(node.key)}]`;
  if (node.kind === "if") return `(if ${[node.condition, node.whenTrue, node.whenFalse].map(shape).join(", ")})`;
  return node.name ?? String(node.value);
}

const faultLines = (text) => parse(text).faults.map(({ start }) => text.slice(0, start).split("\n").length);

test("Chevrotain finds nothing wrong with the grammar", () => {
  expect(createParser({ validate: true })("a = 1").faults).toEqual([]);
});

test.each([
  ["a ?? b || c && d == e + f * -g.h", "(a ?? (b || (c && (d == (e + (f * (-g[h])))))))"],
  ["a * b + c < d && e || f ?? g", "((((((a * b) + c) < d) && e) || f) ?? g)"],
  ["a - b - c-d", "((a - b) - c-d)"],
  ["a >= b", "(a >= b)"],
  ["!a in b", "((!a) in b)"],
  ["if a then b else c ?? d", "(if a, b, (c ?? d))"],
  ["a\n  + b", "(a + b)"],
])("%j groups as %s", (text, expected) => {
  expect(shape(parse(`x = ${text}`).statements[0].value)).toBe(expected);
});

test("the tree is plain JSON", () => {
  const tree = parse(
    'option a: list<{ b: int(1..) = 2 }>= []\nfor k, v in m where v { "${k}" = force after [x for x in v] }',
  );
  expect(tree.faults).toEqual([]);
  expect(JSON.parse(JSON.stringify(tree))).toStrictEqual(tree);
});

test("documentation is the ## lines directly above, and all comments are kept", () => {
  const tree = parse(
    "## Stray.\n\n## One.\n## Two.\noption a: {\n  ## Field.\n  b: int ## Trailing.\n  c: int\n}\n# Plain.\ntype T = int",
  );
  const [option, type] = tree.statements;
  expect([option.doc, ...option.type.fields.map(({ doc }) => doc), type.doc]).toEqual([
    "One.\nTwo.",
    "Field.",
    undefined,
    undefined,
  ]);
  expect(tree.comments).toHaveLength(6);
});

test.each(["in = 1", "in.a = 1", "in { }", "else = 1", "else.a = 1", "as { }", "for.a = 1", "when { }", '"a b" = 1'])(
  "%j is a definition after any statement",
  (text) => {
    for (const before of ["x = y", 'import "a"', "when c { }", "option o: int = 1", "x = if a then b else c"]) {
      const { statements, faults } = parse(`${before}\n${text}`);
      expect([faults, statements[1].kind]).toEqual([[], "definition"]);
    }
  },
);

describe("recovery", () => {
  test.each([
    ["a = = 1\nb = 2\nc = ]\n", [1, 3]],
    ["a {\n  b = *\n  c = 1\n  d 2\n}\ne = @", [2, 4, 6]],
    ["a = \"open\nb = 1\nc = 'open\nd = 1", [1, 3]],
    ["a = [1, 2\nb = 1\nc = (1\nd = 2", [2, 4]],
    ["when a b {\n  c = 1\n} else {\n  d = 1\n}\ne = 1", [1]],
    ["a = [\n  { b = 1 c }\n  { d = 2 },\n]\ne = 1", [2]],
    ["a {\n  b {\n    c = 1\n", [2]],
    ['a {\n  b = """\n  c\n}', [2]],
    ["a = 1\n}\nb = 2", [2]],
    ["a =", [1]],
  ])("%j has faults on lines %j", (text, expected) => {
    expect(faultLines(text)).toEqual(expected);
  });

  test("the statements around a fault survive", () => {
    const { statements } = parse("a = 1\nb = two words\nc { d = *, \n e = 1 }");
    expect(statements.map(({ path }) => path[0].value)).toEqual(["a", "c"]);
  });

  test.each([
    ["a = “b”", "typographic quote"],
    ["a = ‘b’", "typographic quote"],
    ["a\u00a0= 1", "non-breaking space"],
    ["a = \u200b1", "invisible character U+200B"],
    ['a = "\\u{D800}"', "not a Unicode character"],
    ['import "${a}"', "cannot have `${…}`"],
    ["a = [{ when b { } }]", "hold only `path = value`"],
  ])("%j names its cause", (text, cause) => {
    expect(parse(text).faults.map(({ message }) => message)).toEqual([expect.stringContaining(cause)]);
  });

  test("those characters are fine in strings and comments", () => {
    expect(parse('a = "“b”\u00a0" # it’s\u00a0fine').faults).toEqual([]);
  });
});
