/** Advice for what is written out of habit from a shell or from Nix. */

import type { IToken } from "chevrotain";
import * as t from "./tokens.ts";

export const SHELL_ADVICE =
  "`${…}` is hostc's own here; for the shell's, write `\\${`, or put the script between `'''`";

const NIX_WORDS = new Map([
  ["mkDefault", 'NixOS\'s `mkDefault` is `default`, as in `time.zone = default "UTC"`'],
  ["mkForce", 'NixOS\'s `mkForce` is `force`, as in `time.zone = force "UTC"`'],
  ["mkOverride", "NixOS's `mkOverride n` is `priority(n)`, before the value"],
  ["mkBefore", "NixOS's `mkBefore` is `before`, as in `a = before [1]`"],
  ["mkAfter", "NixOS's `mkAfter` is `after`, as in `a = after [1]`"],
  ["mkIf", "NixOS's `mkIf` is `when condition { … }`, around the definitions"],
  ["mkMerge", "definitions merge by themselves, so write each as a statement of its own"],
  ["mkOption", "an option is declared as `option a.b: TYPE = default`"],
  ["mkEnableOption", "an option is declared as `option a.enable: bool = false`"],
  ["pkgs", 'packages are Debian\'s, and named by strings, as in `packages = ["htop"]`'],
  ["imports", 'each file has a statement of its own: `import "common/base.hc"`'],
]);

export function adviseOnNixWord(word: string): string | undefined {
  return NIX_WORDS.get(word);
}

/** `${1:-a}`, `${#a}`, `${a%.*}`, `${a[@]}` and the like. */
const SHELL_EXPANSION = /^\$\{(?:[#!@*?]|\w+(?:[:%#^,/=+-]|\[[@*]\]))/;

function isInShellExpansion(text: string, before: readonly IToken[]): boolean {
  const open: IToken[] = [];
  for (const token of before) {
    if (token.tokenType === t.LeftBrace || token.tokenType === t.Interpolate) open.push(token);
    else if (token.tokenType === t.RightBrace) open.pop();
  }
  return open.some(({ startOffset }) => SHELL_EXPANSION.test(text.slice(startOffset, startOffset + 80)));
}

const MOST_LOOKED_BACK = 12;

/** For a statement that starts at the token `first`, and cannot go on at `index`. */
export function hintFor(text: string, tokens: readonly IToken[], first: number, index: number): string | undefined {
  if (isInShellExpansion(text, tokens.slice(first, index))) return SHELL_ADVICE;
  const at = tokens[index]?.startOffset ?? text.length;
  if (text.startsWith("+=", at))
    return "write `=`: the definitions of a list or a map add up, unless one has `default` or `force`";
  // `a = lib.mkForce 1` is a whole statement and the start of another, so this looks past the start of this one.
  const last = tokens[Math.max(first, index - 1)]?.startOffset ?? at;
  const lineStart = text.lastIndexOf("\n", last) + 1;
  return tokens
    .slice(Math.max(0, index - MOST_LOOKED_BACK), index + 1)
    .filter(({ tokenType, startOffset }) => tokenType === t.Word && startOffset >= lineStart)
    .map(({ image }) => adviseOnNixWord(image))
    .find(Boolean);
}
