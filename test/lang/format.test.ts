import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { format, meaningOf } from "../../lang/format.ts";
import { parse } from "../../lang/parse.ts";
import { createLexer, depthChange, StringClose, StringOpen, tokenize } from "../../lang/tokens.ts";
import { programOf, statements } from "../fuzz/programs.ts";
import { repository } from "../support/hostc.ts";

const ownFiles = ["modules", "hosts", "examples"].flatMap((folder) =>
  readdirSync(join(repository, folder), { recursive: true })
    .filter((name) => name.endsWith(".hc"))
    .map((name) => [join(folder, name), readFileSync(join(repository, folder, name), "utf8")]),
);

describe("the style", () => {
  it.each([
    ["", ""],
    ["\n\na=1   b=-2,c=a - -1\n\n\n\nd=[ 1,2, ]", "a = 1\nb = -2\nc = a - -1\n\nd = [1, 2]\n"],
    ["a{b=1 c{\n}}", "a {\n  b = 1\n  c {}\n}\n"],
    ["a{b=1 c=force[1]}", "a { b = 1, c = force [1] }\n"],
    ["when!a\n{b=1}\nelse\nwhen(x>=f (1)[0]){}", "when !a { b = 1 } else when (x >= f(1)[0]) {}\n"],
    ["option a : map < list<int(-1 .. 2)> ? >= {}", "option a: map<list<int(-1..2)>?> = {}\n"],
    ["type T={a:int\n\t## b\nb:'x'|'y'}", "type T = {\n  a: int,\n  ## b\n  b: 'x' | 'y',\n}\n"],
    ["a=[ # one\n1 # two  \n,2]#three", "a = [ # one\n  1, # two\n  2,\n] #three\n"],
    ["a{\nb='''\n        x\n\n          y\n '''}", "a {\n  b = '''\n    x\n\n      y\n    '''\n}\n"],
    [
      "let f(x:int)=\nlet a=x in\nlet b=(a)in\n[a,b where(a>1)]",
      "let f(x: int) =\n  let a = x in\n  let b = (a) in\n  [a, b where (a > 1)]\n",
    ],
    [
      "a=[\nlet b=1 in\nlet c=2 in\nb+c\nfor x in l]",
      "a = [\n  let b = 1 in\n  let c = 2 in\n  b + c\n  for x in l\n]\n",
    ],
    ["a=fold (n:list<int>=[],n+[x]for x in l)", "a = fold(n: list<int> = [], n + [x] for x in l)\n"],
    ["a=fold(\nn=0,\nn+x\nfor x in l\nwhere x>1)", "a = fold(\n  n = 0,\n  n + x\n  for x in l\n  where x > 1\n)\n"],
    ["a=[\n1 where b,\n2\nwhere c]", "a = [\n  1 where b,\n  2\n    where c,\n]\n"],
    [
      "computed  option a:{b:int computed c:int\ncomputed:int}",
      "computed option a: {\n  b: int,\n  computed c: int,\n  computed: int,\n}\n",
    ],
    ["when a {},\nelse { b = 1 }", "when a {},\nelse { b = 1 }\n"],
    ['let f(a:int)=\n"${ a+1 }"\n+b', 'let f(a: int) =\n  "${ a+1 }"\n  + b\n'],
  ])("of %j", (text, expected) => expect(format(text)).toBe(expected));

  it("is that of the project's own files", () => {
    expect(ownFiles.filter(([, text]) => format(text) !== text).map(([name]) => name)).toEqual([]);
  });

  it("is refused to a file that does not parse", () => {
    expect(format("a = = 1")).toMatchObject([{ code: "syntax", start: 4 }]);
  });
});

const lexer = createLexer({ validate: false });
const commentsOf = (text: string) => tokenize(lexer, text).comments.map(({ image }) => image.trimEnd());

/** Puts the fillers between the tokens, outside strings. */
function scramble(text: string, fillers: string[]) {
  let [result, done, depth] = ["", 0, 0];
  for (const [index, token] of tokenize(lexer, text).tokens.entries()) {
    const isSecondHalf = token.image === "=" && text[token.startOffset - 1] === ">";
    if (depth === 0 && !isSecondHalf) {
      result += text.slice(done, token.startOffset) + fillers[index % fillers.length];
      done = token.startOffset;
    }
    const isQuote = [StringOpen, StringClose].some((type) => token.tokenType.CATEGORIES.includes(type));
    if (isQuote) depth += depthChange(token);
  }
  return result + text.slice(done);
}

const texts = fc.oneof(statements.map(programOf), fc.constantFrom(...ownFiles.map(([, text]) => text)));
const fillers = (...choices: string[]) =>
  fc.array(fc.constantFrom("", "", ...choices), { minLength: 1, maxLength: 23 });

it("keeps the meaning and the comments of any layout, and changes nothing the second time", () => {
  const layouts = fillers("", "", " ", "\t", "\n", "\n\n\n  ", " # a, {b\n", "\n## c \n\n");
  fc.assert(
    fc.property(texts, layouts, (original, between) => {
      const text = scramble(original, between);
      const once = format(text);
      expect(once).toBeTypeOf("string");
      expect(meaningOf(parse(once).statements)).toBe(meaningOf(parse(original).statements));
      expect(commentsOf(once)).toEqual(commentsOf(text));
      expect(format(once)).toBe(once);
    }),
    { seed: 7, numRuns: 250 },
  );
});

it("gives one result however a line is spaced", () => {
  fc.assert(
    fc.property(texts, fillers(" ", "\t  "), (text, between) => {
      expect(format(scramble(text, between))).toBe(format(text));
    }),
    { seed: 7, numRuns: 100 },
  );
});
