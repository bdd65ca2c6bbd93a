import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { repository } from "../support/hostc.ts";

const read = (path: string) => readFileSync(join(repository, path));
await oniguruma.loadWASM(read("node_modules/vscode-oniguruma/release/onig.wasm"));
const grammar = await new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(read("editors/vscode/syntaxes/hostc.tmLanguage.json").toString()),
}).loadGrammar("source.hostc");

it.each([
  ["when a { b = force 8GiB } # c", { when: "keyword.control", force: "storage.modifier", "8GiB": "constant.numeric" }],
  ['type = "a#${len(x)}\\n"', { type: "variable.other", "a#": "string", len: "entity.name", "\\n": "constant.char" }],
  [
    "computed option a: any = fold(n = 0",
    { computed: "storage.modifier", any: "support.type", fold: "keyword.control" },
  ],
  ["computed = fold", { computed: "variable.other", fold: "variable.other" }],
  ["option wait-for: list<int>", { option: "storage.type", "wait-for": "variable.other", int: "support.type" }],
])("VS Code's engine reads %s", (line, expected) => {
  const { tokens } = grammar.tokenizeLine(line, null);
  const scopes = new Map(tokens.map((token) => [line.slice(token.startIndex, token.endIndex), token.scopes.at(-1)]));
  for (const [text, scope] of Object.entries(expected)) expect(scopes.get(text), text).toContain(scope);
});

it.each(["modules/ssh/ssh.hc", "modules/backup/server.hc", "hosts/nas.hc"])(
  "closes every string and brace of %s",
  (file) => {
    const lines = read(file).toString().split("\n");
    expect(lines.reduce((state, line) => grammar.tokenizeLine(line, state).ruleStack, null).depth).toBe(1);
  },
);
