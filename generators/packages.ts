import type { Context } from "./context.ts";
import type { System } from "./system/index.ts";
import { shown } from "./text.ts";

// apt reads a final hyphen as "remove this package".
const PACKAGE_NAME = /^[a-z0-9][a-z0-9+.-]*[a-z0-9+](:[a-z0-9]+)?$/;

export function generatePackages(context: Context): Pick<System, "packages" | "holds" | "absentPackages"> {
  const kept = new Set(readNames(context, "system", "keptPackages"));
  const named = new Set(readNames(context, "packages"));
  const isAdopted = context.read("adopted", "machine") !== null;
  const all = new Set([...named, ...readNames(context, "system", "packages"), ...kept]);
  const absentPackages = readNames(context, "apt", "absent").toSorted();
  for (const name of absentPackages.filter((each) => all.has(each))) {
    const user = named.has(name) ? "`packages` names it" : "a feature of this host needs it";
    context.invalid(
      [["apt", "absent"], ...(named.has(name) ? [["packages"]] : [])],
      `${name} is to be absent, but ${user}`,
    );
  }
  return {
    packages: [...all].sort().map((name) => ({
      name,
      keep: kept.has(name),
      ...(isAdopted && !named.has(name) && { implied: true as const }),
    })),
    holds: readNames(context, "apt", "holds").sort(),
    ...(absentPackages.length > 0 && { absentPackages }),
  };
}

type NameList = ["packages"] | ["system", "packages" | "keptPackages"] | ["apt", "holds" | "absent"];

function readNames(context: Context, ...option: NameList): string[] {
  const names = context.read(...option);
  for (const name of names.filter((name) => !PACKAGE_NAME.test(name))) {
    const help = /[=/]/.test(name)
      ? "choose a version or a release with `apt.pins`"
      : "a name has lower-case letters, digits and + - . and each package is an item of its own";
    context.invalid(option, `${shown(name)} is not a Debian package name`, help);
  }
  return names;
}
