import type { Context } from "../context.ts";
import { type Entry, fileEntry, noTriggers } from "../paths/entry.ts";
import { shown } from "../text.ts";
import { isTemplate, isUnitName, UNIT_NAME_RULE } from "./names.ts";
import { renderSections, Section } from "./section.ts";

const SECTIONS = ["unit", "service", "timer", "socket", "mount", "swap", "path", "slice"] as const;

/** `leftAlone` are the units that a change must not restart. */
export function dropInEntries(context: Context, leftAlone: Set<string>): Entry[] {
  return context.keys("systemd", "dropIns").flatMap((name) => {
    const option = ["systemd", "dropIns", name];
    if (!isUnitName(name)) {
      context.invalid(option, `${shown(name)} is not the full name of a unit, such as "nginx.service"`, UNIT_NAME_RULE);
      return [];
    }
    const options = context.read("systemd", "dropIns", name);
    const sections = SECTIONS.map((field) => {
      const section = new Section(context, option, field, options[field]);
      if (field !== "unit" && !name.endsWith(`.${field}`) && section.render() !== "") {
        context.invalid([...option, field], `${name} has no \`${field}\` section`);
      }
      return section;
    });
    const text = renderSections(sections);
    if (text === "") return [];
    const restartable = /\.(service|timer|socket|path)$/.test(name) && !isTemplate(name) && !leftAlone.has(name);
    const restart = restartable && options.restartOnChange ? [name] : [];
    const triggers = { ...noTriggers(), restart };
    return fileEntry(option, `/etc/systemd/system/${name}.d/60-hostc.conf`, { text }, { triggers });
  });
}
