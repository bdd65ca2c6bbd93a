import { escapeUnitValue, fitsUnitLine } from "../../compiler/escape/unit-value.ts";
import type { UnitDirectives } from "../config/index.ts";
import type { Context } from "../context.ts";
import { shown } from "../text.ts";
import { checkSchedule } from "./calendar.ts";
import { checkDirectiveName, sectionTitle } from "./directives.ts";

/** One section of a unit file: the user's own directives, and those that typed options stand for. */
export class Section {
  private readonly typed = new Map<string, string[]>();
  private readonly free = new Map<string, string[]>();

  /**
   * `owner` is the unit's option, and `field` the one beneath it that holds this section's free `directives`.
   * Their sizes are bytes and their durations are seconds, which are systemd's own units.
   */
  constructor(
    private readonly context: Context,
    private readonly owner: string[],
    private readonly field: string,
    directives: UnitDirectives,
  ) {
    for (const [name, value] of Object.entries(directives)) {
      const option = [...owner, field, name];
      const lines = Array.isArray(value) ? value : [typeof value === "boolean" ? (value ? "yes" : "no") : `${value}`];
      if (!/^[A-Z][A-Za-z0-9-]*$/.test(name)) {
        context.invalid(option, `${shown(name)} is not a directive`, "systemd's names start with a capital: `Restart`");
      } else checkDirectiveName(context, option, field, name);
      if (field === "timer" && name === "OnCalendar") {
        // An empty value clears the list, and only systemd knows what a specifier stands for.
        for (const line of lines) if (line !== "" && !line.includes("%")) checkSchedule(context, option, line);
      }
      for (const line of lines) this.checkLine(option, line);
      this.free.set(name, lines);
    }
  }

  /** Sets a directive that takes one value, for the typed option `source`. The value is in systemd's syntax. */
  set(name: string, value: string | null, source: string): void {
    if (value === null) return;
    if (this.free.has(name)) {
      const blame = [
        [...this.owner, source],
        [...this.owner, this.field, name],
      ];
      this.context.invalid(blame, `\`${source}\` and \`${this.field}.${name}\` set the same thing`, "keep one of them");
    }
    this.checkLine([...this.owner, source], value);
    this.typed.set(name, [value]);
  }

  /** Like `set`, for plain text. */
  setText(name: string, text: string | null, source: string): void {
    this.set(name, text === null ? null : escapeUnitValue(text), source);
  }

  /** Adds to a directive that may be repeated. */
  add(name: string, values: string[], source: string): void {
    for (const value of values) this.checkLine([...this.owner, source], value);
    this.typed.set(name, [...(this.typed.get(name) ?? []), ...values]);
  }

  /** Sets directives that the user's own replace. */
  suggest(directives: Record<string, string>): void {
    for (const [name, value] of Object.entries(directives)) {
      if (!this.free.has(name)) this.typed.set(name, [value]);
    }
  }

  values(name: string): string[] {
    return [...(this.typed.get(name) ?? []), ...(this.free.get(name) ?? [])];
  }

  /** Whether any directive with such a name has a value. */
  has(names: RegExp): boolean {
    return [...this.typed, ...this.free].some(([name, values]) => names.test(name) && values.some(Boolean));
  }

  /** Empty when there is no directive. */
  render(): string {
    const lines = [...this.typed, ...this.free].flatMap(([name, values]) =>
      values.map((value) => `${name}=${value}\n`),
    );
    return lines.length === 0 ? "" : `${sectionTitle(this.field)}\n${lines.join("")}`;
  }

  private checkLine(option: string[], value: string): void {
    if (fitsUnitLine(value)) return;
    const message = `${shown(value)} would not stay one line of a unit file`;
    this.context.invalid(option, message, "a value cannot hold a line break or end in a backslash");
  }
}

export const renderSections = (sections: Section[]): string =>
  sections
    .map((section) => section.render())
    .filter(Boolean)
    .join("\n");
