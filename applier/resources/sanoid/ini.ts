// The syntax of sanoid.conf, which is that of Perl's Config::IniFiles: a value runs to the end of its line, comment and all.

/** sanoid would stop at this file, and so take and destroy nothing. */
export class UnreadableConfig extends Error {}

/** Sections in the order of their first mention. A key has one value for each time that it is given. */
export type Ini = Map<string, Map<string, string[]>>;

const space = "[ \\t\\r\\f\\v]";
const ignored = new RegExp(`^${space}*([#;]|$)`);
const heading = new RegExp(`^${space}*\\[${space}*(\\S|\\S[^\\n]*\\S)${space}*\\]${space}*$`);
const assignment = new RegExp(`^${space}*([^=]*?[^=\\s])${space}*=${space}*([^\\n]*)$`);

/** The first line's ending is taken for that of all. */
function linesOf(text: string): string[] {
  const ending = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  return text.split(ending).map((line) => line.replace(/(\r\n?|\n)$/, ""));
}

export function parseIni(text: string): Ini {
  const ini: Ini = new Map();
  const lines = linesOf(text);
  let section: Map<string, string[]> | undefined;
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    if (ignored.test(line)) continue;
    const title = heading.exec(line)?.[1];
    if (title !== undefined) {
      section = ini.get(title) ?? new Map();
      ini.set(title, section);
      continue;
    }
    const [, key, value = ""] = assignment.exec(line) ?? [];
    if (key === undefined || !section) throw new UnreadableConfig(`line ${index + 1} is no setting of a section`);
    let values = [value];
    if (value.startsWith("<<")) {
      const end = lines.indexOf(value.slice(2), index + 1);
      if (end < 0) throw new UnreadableConfig(`the here-document on line ${index + 1} has no end`);
      values = lines.slice(index + 1, end);
      index = end;
    }
    section.set(key, [...(section.get(key) ?? []), ...values]);
  }
  return ini;
}
