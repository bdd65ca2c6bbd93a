import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { stringifyJson, toJson } from "../../compiler/index.ts";
import { CODES } from "../../lang/diagnostic.ts";
import { parse } from "../../lang/parse.ts";
import { diagnosticsOf, evaluate, project } from "./support.ts";

const runs = (numRuns) => ({ seed: Number(process.env.SEED ?? 1), numRuns: numRuns * Number(process.env.RUNS ?? 1) });

const SAMPLE = readFileSync(new URL("sample.hc", import.meta.url), "utf8");
const WORDS = SAMPLE.match(/\s+|[\w-]+|"[^"\n$]*"|./g);
const position = fc.nat(WORDS.length - 1);

function mutated(edits) {
  const words = [...WORDS];
  for (const [at, text] of edits) words[at] = text;
  return words.join("");
}

function expectWellReported(text) {
  const { host, render } = project(text);
  const diagnostics = [...host.check(), ...diagnosticsOf(() => host.get([]))];
  for (const { code, spans } of diagnostics) {
    expect(CODES).toContain(code);
    expect(spans[0].line).toBeGreaterThan(0);
    expect(spans[0].column).toBeGreaterThan(0);
  }
  expect(render(diagnostics)).not.toMatch(/undefined|NaN|\[object/);
}

test("the sample that is mutated is sound", () => {
  expect(project(SAMPLE).host.check()).toEqual([]);
});

test("any text parses to a tree whose faults lie inside it", () => {
  const piece = fc.oneof(
    fc.constantFrom(...WORDS, '"""', "'''", "${", "\\"),
    fc.string({ unit: "binary", maxLength: 2 }),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40 }), (pieces) => {
      const text = pieces.join("");
      for (const { start, end } of parse(text).faults)
        expect(start >= 0 && start <= end && end <= text.length).toBe(true);
    }),
    runs(1500),
  );
});

test("a damaged module gives diagnostics, never an exception", () => {
  const edit = fc.tuple(position, fc.constantFrom("", ...WORDS));
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => expectWellReported(mutated(edits))),
    runs(150),
  );
});

test("so does one with names and values swapped, which mostly still parses", () => {
  const isAtom = (word) =>
    /^[\w"]./.test(word) && !/^(option|type|let|when|for|in|where|if|then|else|assert)$/.test(word);
  const edit = fc.tuple(
    position.filter((at) => isAtom(WORDS[at])),
    fc.constantFrom("null", "config", "[]", "{}", ...WORDS.filter(isAtom)),
  );
  fc.assert(
    fc.property(edit, (one) => expectWellReported(mutated([one]))),
    runs(250),
  );
});

const PRIORITIES = { force: 50, "": 100, default: 1000, "priority(70)": 70 };
const priority = fc.constantFrom(...Object.keys(PRIORITIES));
const definition = fc.record({
  outer: priority,
  inner: priority,
  order: fc.constantFrom("before", "", "after"),
  key: fc.constantFrom("a", "b"),
  on: fc.boolean(),
  item: fc.nat(9),
});
const definitions = fc.array(definition, { maxLength: 8 });
const asBlock = ({ outer, inner, order, key, on, item }) =>
  `when ${on} { t = ${outer} { ${key} = ${inner} ${order} [${item}] } }`;
const merged = (list, write = asBlock) => evaluate(`option t: map<list<int>>\n${list.map(write).join("\n")}`);

test("the merge agrees with a direct reading of its rules", () => {
  const strongest = (list, level) =>
    list.filter((one) => list.every((other) => PRIORITIES[one[level]] <= PRIORITIES[other[level]]));
  fc.assert(
    fc.property(definitions, (list) => {
      const winners = strongest(
        list.filter(({ on }) => on),
        "outer",
      );
      const itemsOf = (key) => {
        const kept = strongest(
          winners.filter((one) => one.key === key),
          "inner",
        );
        return ["before", "", "after"].flatMap((order) =>
          kept.filter((one) => one.order === order).map(({ item }) => item),
        );
      };
      expect(merged(list)).toEqual(Object.fromEntries(winners.map(({ key }) => [key, itemsOf(key)])));
    }),
    runs(100),
  );
});

test("a computed key, a loop and an expression merge as the block that they stand for", () => {
  fc.assert(
    fc.property(definitions, (list) => {
      const plain = list.map((one) => ({ ...one, inner: "", order: "" }));
      const looped = (one) => `for k in ["${one.key}"] { ${asBlock({ ...one, key: '"${k}"' })} }`;
      const valued = ({ outer, key, on, item }) => `when ${on} { t = ${outer} ({ ${key} = [${item}] }) }`;
      expect(merged(list, looped)).toEqual(merged(list));
      expect(merged(plain, valued)).toEqual(merged(plain));
    }),
    runs(40),
  );
});

test("stringifyJson writes what JSON.stringify does", () => {
  const value = project(SAMPLE).host.get([]);
  for (const indent of [0, 2]) expect(stringifyJson(value, indent)).toBe(JSON.stringify(toJson(value), null, indent));
});
