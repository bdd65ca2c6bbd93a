/** What the fuzzer feeds the lexer, the parser and the compiler. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { packageRoot } from "../../target/assets.ts";

export function sourceOf(file: string): string {
  return readFileSync(join(packageRoot, file), "utf8");
}

export const SAMPLE = sourceOf("test/compiler/sample.hc");

const MODULES = ["modules", "hosts"].flatMap((folder) =>
  readdirSync(join(packageRoot, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".hc"))
    .sort()
    .map((name) => sourceOf(join(folder, name))),
);

const wordsOf = (text: string): string[] => text.match(/\s+|[\w-]+|"[^"\n$]*"|./gs) ?? [];
const oneOf = (words: string) => fc.constantFrom(...words.trim().split(/\s+/));

const token = fc.oneof(
  oneOf(
    "import as computed option type let fold when else for in where assert warn if then force default priority before after",
  ),
  oneOf("{ } [ ] ( ) , : . .. ?. ? = | ?? || && == != < <= > >= + - * / ! # ## \" ' \"\"\" ''' ${ $ \\ \\u{ \\n"),
  oneOf("a b x-y _ config fleet self key true false null int string list map any __proto__ constructor toString"),
  oneOf('0 1 1.5 9007199254740993 1e9 5m 1GiB 50% 3x "s" "" \'r\' "${a}" "\\u{d800}" “ ; @ é 😀'),
  fc.constantFrom("\n", "\n  ", "\t", "\r", "\u00a0", "a = 1\n", "a.b = [1, 2]", "a {", "a = "),
);

export const tokenSoup = fc
  .array(fc.tuple(token, fc.constantFrom("", " ", " ")), { maxLength: 40, size: "max" })
  .map((pieces) => pieces.flat().join(""));

const BYTE_ORDER_MARKS = [[], [0xef, 0xbb, 0xbf], [0xff, 0xfe], [0xfe, 0xff]];

export const randomBytes = fc
  .tuple(
    fc.constantFrom(...BYTE_ORDER_MARKS),
    fc.oneof(
      fc.uint8Array({ maxLength: 80, size: "max" }),
      fc.uint8Array({ min: 9, max: 126, maxLength: 80, size: "max" }),
      fc
        .tuple(tokenSoup, fc.constantFrom<BufferEncoding>("utf8", "utf16le", "latin1"))
        .map(([text, encoding]) => Buffer.from(text, encoding)),
    ),
  )
  .map(([mark, body]) => Buffer.concat([Buffer.from(mark), body]));

/** A text with a few stretches replaced, repeated, moved or dropped, or its end cut off. */
export function damaged(text: string): fc.Arbitrary<string> {
  const words = wordsOf(text);
  const position = fc.noBias(fc.nat(words.length - 1));
  const stretch = fc.tuple(position, fc.nat(12)).map(([from, count]) => words.slice(from, from + count).join(""));
  const edit = fc.tuple(position, fc.constantFrom(0, 1, 1, 2, 9, words.length), fc.oneof(token, stretch));
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const edited = [...words];
    for (const [at, count, replacement] of edits) edited.splice(at, count, replacement);
    return edited.join("");
  });
}

export const damagedModule = fc.oneof(...MODULES.map(damaged));

const isAtom = (word: string): boolean =>
  /^[\w"]./.test(word) && !/^(import|option|type|let|when|for|in|where|if|then|else|assert|fold|computed)$/.test(word);

/** A text with a name or a value swapped for another. It mostly still parses, and often still checks. */
export function swapped(text: string): fc.Arbitrary<string> {
  const words = wordsOf(text);
  const position = fc.noBias(fc.constantFrom(...[...words.keys()].filter((at) => isAtom(words[at] ?? ""))));
  const atom = fc.oneof(
    fc.noBias(fc.constantFrom(...words.filter(isAtom))),
    oneOf('null config fleet self [] {} 0 -1 "" "/" "__proto__" "\\n" "\\u{0}" 9007199254740992 0B 0% 0s'),
  );
  return fc.tuple(position, atom).map(([at, word]) => words.with(at, word).join(""));
}

type Wrapper = readonly [open: string, close: string];

function nested(before: string, core: string, wrappers: readonly Wrapper[]): fc.Arbitrary<string> {
  const depth = fc.oneof(fc.nat(120), fc.integer({ min: 190, max: 210 }), fc.constantFrom(999, 1001, 6000));
  const pattern = fc.array(fc.constantFrom(...wrappers), { minLength: 1, maxLength: 3 });
  return fc.tuple(pattern, depth, fc.nat(4)).map(([turns, count, closed]) => {
    const all = Array.from({ length: count }, (_, index) => turns[index % turns.length] ?? ["", ""]);
    const closers = closed > 0 ? all.map(([, close]) => close).reverse() : [];
    return before + all.map(([open]) => open).join("") + core + closers.join("");
  });
}

// biome-ignore format: a table
export const deepNesting = fc.oneof(
  nested("let f(x: int) = x\noption t: string\nt = toJson(\n", "1", [
    ["(", ")"], ["[", "]"], ["{ a = ", " }"], ["{ a.b = ", " }.a"], ['"${', '}"'], ["-", ""], ["!", ""], ["f(", ")"],
    ["1 + ", ""], ["", " ?? 1"], ["[", "][0]"], ["[x for x in [", "]]"], ["if true then 1 else ", ""], ["", "?.a"],
    ["[1][", " - 1]"], ['{ "${', '}" = 1 }'], ["toJson(", ")"], ["[", " for x in [1, 2]]"],
    ["let a = 1 in ", ""], ["let a = ", " in a"], ["[", " where true][0]"], ["fold(n = 0, ", " for x in [1, 2])"],
    ["fold(n: any = ", ", n for x in [1])"], ["({ a = 1 } + { a = ", " }).a"], ["merge({ a = {} }, { a = ", " })"],
  ]).map((text) => `${text})`),
  nested("option t: ", "int", [
    ["(", ")"], ["list<", ">"], ["map<", ">"], ["set<", ">"], ["{ a: ", " }"], ["(", ")?"], ['"a" | ', ""],
    ['{ type: "a", a: ', ' } | { type: "b" }'], ["{ a: ", " = {} }"],
  ]),
  nested("type T = { t: T?, m: map<T>, n: int = 0 }\noption t: T\nt {\n", "n = 1", [
    ["t {", "}"], ["t.", ""], ["t = force {", "}"], ["when true {", "}"], ["when false {} else {", "}"],
    ["for x in [1] {", "}"], ["for x in [1, 2] {", "}"], ['m."${1}" {', "}"], ["let a = 1 t {", "}"],
  ]).map((text) => `${text}}`),
);
