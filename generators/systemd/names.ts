import type { Context } from "../context.ts";
import { shown } from "../text.ts";
import { isKnownTarget } from "./targets.ts";

const SUFFIX = /\.(service|socket|timer|mount|automount|swap|target|path|slice|scope|device)$/;

export const UNIT_NAME_RULE = "a unit's name has up to 255 letters, digits and : _ . - \\, and at most one @";

const hasUnitSuffix = (name: string): boolean => SUFFIX.test(name);

export const isUnitName = (name: string): boolean =>
  name.length <= 255 && hasUnitSuffix(name) && /^[\w:.\\-]+(@[\w:.\\-]*)?$/.test(name.replace(SUFFIX, ""));

export const isTemplate = (name: string): boolean => /@\.[a-z]+$/.test(name);

/** The template that an instance such as `getty@tty1.service` is made from; any other name as it is. */
export const templateOf = (name: string): string => name.replace(/@.*(\.[a-z]+)$/, "@$1");

/** The names in full, where one without a suffix is a service. */
export function checkedUnitNames(context: Context, option: string[], names: string[]): string[] {
  const full = names.map((name) => {
    const unit = hasUnitSuffix(name) ? name : `${name}.service`;
    // A dependency of a template may name its instance, as in `mount@%i.service`.
    const plain = option[0] === "systemd" ? unit.replace(/%[iINnpj]/g, "x") : unit;
    if (!isUnitName(plain)) context.invalid(option, `${shown(name)} is not a unit name`, UNIT_NAME_RULE);
    if (isKnownTarget(name) && !context.keys("systemd", "services").includes(name))
      context.warn(option, `${shown(name)} means ${unit}, which Debian does not have`, `write "${name}.target"`);
    return unit;
  });
  return [...new Set(full)];
}
