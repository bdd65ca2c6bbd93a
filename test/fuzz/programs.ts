/** Random modules that are well typed, so that they reach the evaluator and the merge. */

import fc from "fast-check";

const DECLARATIONS = `
type Item = { n: int = 1, s: string = key, l: list<string> = ["d"], u: set<string>, o: int?, text: lines }
type Kind = { type: "a" = "a", n: int(0..9) = 0 } | { type: "b", n: port = 80, next: Kind? }
option t.n: int = 2
option t.b: bool = false
option t.s: string = "x"
option t.l: list<string>
option t.m: map<Item>
option t.k: Kind?
option t.free: map<any>
computed option t.c: { computed n: int = config.t.n }
let twice(n: int) = n * 2
let first(item: { s: string, l: list<string> }) = item.l?.[0] ?? item.s
`;

/** One of some forms, in which each of `<int>`, `<bool>` and the like stands for an expression of that type. */
function forms(part: (name: string) => fc.Arbitrary<string>, ...patterns: string[]): fc.Arbitrary<string> {
  return fc.oneof(
    ...patterns.map((pattern) => {
      const pieces = pattern.split(/<(\w+)>/).map((piece, index) => (index % 2 ? part(piece) : fc.constant(piece)));
      return fc.tuple(...pieces).map((texts) => texts.join(""));
    }),
  );
}

// biome-ignore format: a table
const grammar = fc.letrec<Record<string, string>>((part) => {
  const mostly = (plain: string[], ...patterns: string[]) =>
    fc.oneof({ maxDepth: 3, depthIdentifier: "expression" }, fc.constantFrom(...plain), forms(part, ...patterns));
  return {
    int: mostly(["0", "1", "3", "-2", "9007199254740992"],
      "config.t.n", "config.t.m.a.n", "(config.t.m?.b.o ?? <int>)", "(<int> + <int>)", "(<int> / <int>)", "twice(<int>)",
      "mod(<int>, <int>)", "len(<list>)", "len(config.t.m)", "indexOf(<list>, <string>)", "toInt(<string>, <int>)",
      "(if <bool> then <int> else <int>)", "sum(range(<int>, <int>))", "(config.t.k?.n ?? 0)", "fleet.host.t.n",
      "(let v = <int> in v + <int>)", "fold(sum = <int>, sum + len(x) for x in <list> where <bool>)", "config.t.c.n",
      "(config.t.m.a + { n = <int> }).n", "(config.t.free?.a?.n ?? <int>)"),
    bool: mostly(["true", "true", "false"],
      "config.t.b", "!<bool>", "(<bool> && <bool>)", "(<int> < <int>)", "(<list> == <list>)", "(<string> in <list>)",
      "(<string> in config.t.m)", "isSet(config.t.m.a.l)", "matches(<string>, <string>)", "any([p.t.b for _, p in fleet])"),
    string: mostly(['"a"', '"b"', '""', '"__proto__"', '"1"', '"(😀"'],
      "config.t.s", "config.t.m[<string>].s", '"${<int>}${<string>}"', "join(<list>, <string>)", "<list>[<int>]",
      "toJson(config.t.m)", "toJson(config.t.k)", "slice(<string>, <int>, <int>)", "replace(<string>, <string>, <string>)",
      "first({ s = <string>, l = <list> })", "quote(<string>)", "unitPath(<string>)", "xml(<string>)", "max(<list> + [<string>])",
      "toYaml(merge(config.t.free, { a.l = <list> }))", "toToml(config.t.m + config.t.free)", "toIni(config.t.m)"),
    list: mostly(['["a"]', '["b", "a", "b"]', '["c"]'],
      "config.t.l", "config.t.m.a.l", "keys(config.t.m)", "[<string>, <string>]", "(<list> + <list>)", "sort(unique(<list>))",
      "split(<string>, <string>)", "[x for x in <list> where <bool>]", '["${i}" for i in range(0, 40)]',
      "[<string> where <bool>, <string>]", "keys(groupBy(<list>, <list>))", "fold(l: any = <list>, [x] + l for x in <list>)"),
    mark: mostly(["", "", "", "force", "default", "before", "after", "force after", "priority(1500)", "priority(2000)"],
      "", "", "default before", "priority(<int>)"),
    field: forms(part, "n = <mark> <int>", "s = <mark> <string>", "l = <mark> <list>", "l = <mark> <list>",
      "u = <mark> <list>", "o = <mark> <int>", "o = <mark> null", "text = <mark> <string>"),
    kind: forms(part, "", "n = <int>", 'type = "b"', 'type = <mark> "b", next { n = <int> }'),
    definition: forms(part, "t.n = <mark> <int>", "t.b = <mark> <bool>", "t.s = <mark> <string>", "t.l = <mark> <list>",
      "t.m.a.<field>", "t.m.a { <field>, <field> }", "t.m.a = <mark> { <field> }", "t.m = <mark> { b { <field> } }",
      't.m."${<string>}".<field>', "t = <mark> { m.a.<field> }", "t.m.b = ({ n = <int>, l = <list> })",
      "t.m.b = config.t.m.a", "t.k = <mark> { <kind> }", "t.free.a.n = <mark> <int>",
      "t.free.a = <mark> { l = <mark> <list> }", 't.free."${<string>}".s = <string>'),
    statement: fc.oneof({ maxDepth: 2 }, part("definition"), part("definition"),
      forms(part, "when <bool> { <statement> } else { <statement> }", "for x in <list> { <statement> }",
        'for x in <list> { t.m."${x}" { <field> } }', "assert <bool>, <string>")),
  };
});

export const statements = fc.array(grammar.statement ?? fc.constant(""), { minLength: 1, maxLength: 7 });

export function programOf(lines: readonly string[]): string {
  return `${DECLARATIONS}t.m.a {}\n${lines.join("\n")}\n`;
}
