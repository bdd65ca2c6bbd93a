// sshd's configuration as sshd reads it: line by line, through each Include, with the first value winning.

export interface Line {
  file: string;
  number: number;
  /** In lower case, as `sshd -T` prints it. */
  keyword: string;
  text: string;
  /** The Match line that it stands under. */
  match: string | null;
}

export const mainFile = "/etc/ssh/sshd_config";

const synonyms: Readonly<Record<string, string>> = {
  challengeresponseauthentication: "kbdinteractiveauthentication",
  skeyauthentication: "kbdinteractiveauthentication",
  dsaauthentication: "pubkeyauthentication",
  pubkeyacceptedkeytypes: "pubkeyacceptedalgorithms",
  hostbasedacceptedkeytypes: "hostbasedacceptedalgorithms",
  keepalive: "tcpkeepalive",
};

const deepestInclude = 16;

function split(text: string): [keyword: string, rest: string] {
  const [, word = "", rest = ""] = /^\s*([A-Za-z0-9]+)[\s=]+(.*?)\s*$/s.exec(text) ?? [];
  const keyword = word.toLowerCase();
  return [Object.hasOwn(synonyms, keyword) ? (synonyms[keyword] ?? "") : keyword, rest];
}

/** The patterns that a file includes. */
export function includesOf(text: string): string[] {
  return text.split("\n").flatMap((line) => {
    const [keyword, rest] = split(line);
    const words = keyword === "include" ? (rest.replace(/\s#.*/, "").match(/"[^"]*"|\S+/g) ?? []) : [];
    return words
      .map((word) => word.replaceAll('"', ""))
      .map((word) => (word.startsWith("/") ? word : `/etc/ssh/${word}`));
  });
}

function matcherOf(pattern: string): RegExp {
  const source = pattern
    .replace(/[.+^${}()|\\]/g, "\\$&")
    .replaceAll("*", "[^/]*")
    .replaceAll("?", "[^/]");
  return new RegExp(`^${source.replaceAll("[!", "[^").replaceAll("/[^/]*", "/(?!\\.)[^/]*")}$`);
}

/** The settings of a file and of all that it includes, in order. */
export function linesOf(
  files: ReadonlyMap<string, string>,
  file = mainFile,
  outer: string | null = null,
  depth = 0,
): Line[] {
  let match = outer;
  return (files.get(file) ?? "").split("\n").flatMap((text, i): Line[] => {
    const [keyword] = split(text);
    if (keyword === "match") match = text.trim();
    else if (keyword === "include" && depth < deepestInclude) {
      const included = includesOf(text).flatMap((pattern) =>
        [...files.keys()].filter((each) => matcherOf(pattern).test(each)).sort(),
      );
      return included.flatMap((each) => linesOf(files, each, match, depth + 1));
    } else if (keyword !== "") return [{ file, number: i + 1, keyword, text: text.trim(), match }];
    return [];
  });
}

/** As one file that means the same. */
export function flattened(lines: readonly Line[]): string {
  const general = lines.flatMap(({ match, text }) => (match === null ? [text] : []));
  const conditional = lines.flatMap(({ match, text }) => (match === null ? [] : [match, text]));
  return `${[...general, ...conditional].join("\n")}\n`;
}
