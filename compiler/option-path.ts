import { DiagnosticError } from "../lang/diagnostic.ts";
import { BARE_NAME } from "../lang/print.ts";

/** Extends a path as it is written in a module: `files` and `/etc/motd` give `files."/etc/motd"`. */
export function appendKey(path: string, key: string): string {
  const spelled = BARE_NAME.test(key) ? key : JSON.stringify(key);
  return path ? `${path}.${spelled}` : spelled;
}

export function formatOptionPath(path: readonly string[]): string {
  return path.reduce(appendKey, "");
}

/** Reads a path such as `files."/etc/a.b".text`. Only a key with a dot or a quote in it needs quotes. */
export function parseOptionPath(text: string): string[] {
  const segment = /(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^."']+))(?:\.(?!$)|$)/y;
  const path: string[] = [];
  while (segment.lastIndex < text.length) {
    const [, quoted, raw, bare] = segment.exec(text) ?? refuse(text);
    path.push(
      quoted?.replace(/\\(.)/g, (_, next: string) => ({ n: "\n", t: "\t" })[next] ?? next) ?? raw ?? bare ?? "",
    );
  }
  return path;
}

function refuse(text: string): never {
  const help = 'join names with dots, and quote those that contain one: files."/etc/a.conf".text';
  throw new DiagnosticError([
    { severity: "error", code: "syntax", message: `\`${text}\` is not an option's path`, spans: [], help },
  ]);
}
