// systemd skips a directive that it does not know, with no more than a line in the journal.
import { nearest } from "../../lang/suggest.ts";
import type { Context } from "../context.ts";
import { DIRECTIVE_NAMES } from "./directive-names.ts";

const known = new Map<string, Set<string>>();

function namesIn(section: string): Set<string> {
  const names = known.get(section) ?? new Set(DIRECTIVE_NAMES[section]?.join("").trim().split(/\s+/));
  known.set(section, names);
  return names;
}

export const sectionTitle = (section: string): string => `[${section.charAt(0).toUpperCase()}${section.slice(1)}]`;

/** Only a warning, since a later systemd may know more names. */
export function checkDirectiveName(context: Context, option: string[], section: string, name: string): void {
  if (name.startsWith("X-") || namesIn(section).has(name)) return;
  const message = `systemd has no directive \`${name}\` in ${sectionTitle(section)}, and would ignore it`;
  context.warn(option, message, advise(section, name));
}

function advise(section: string, name: string): string {
  if (name === "WantedBy" || name === "RequiredBy") {
    return `set the unit's \`${name.charAt(0).toLowerCase()}${name.slice(1)}\` instead`;
  }
  const sections = Object.keys(DIRECTIVE_NAMES);
  const home = sections.find((other) => namesIn(other).has(name));
  if (home === "install") return "it belongs in [Install], which hostc does not write";
  if (home !== undefined) return `it belongs in ${sectionTitle(home)}: write \`${home}.${name}\``;
  for (const other of [section, "unit"]) {
    const near = nearest(name, namesIn(other));
    if (near !== undefined) return `did you mean \`${other}.${near}\`?`;
  }
  return "systemd.directives(7) lists the names; one of your own starts with `X-`";
}
