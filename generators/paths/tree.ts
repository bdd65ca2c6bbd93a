import type { Context } from "../context.ts";
import { shown } from "../text.ts";
import { type Entry, kindOf } from "./entry.ts";
import { ancestors, pathFault } from "./form.ts";
import { reservedFault } from "./reserved.ts";

/** Checks that the entries can stand together in one file tree. */
export function checkTree(context: Context, entries: Entry[]): void {
  const keyDirectory = context.read("system", "keyDirectory");
  const byPath = new Map<string, Entry>();
  for (const entry of entries) {
    const { path } = entry.resource;
    const fault = pathFault(path) ?? reservedFault(entry, keyDirectory);
    const other = byPath.get(mergedUsr(path));
    if (fault) context.invalid(entry.option, fault.message, fault.help);
    else if (other) reportClash(context, other, entry);
    else byPath.set(mergedUsr(path), entry);
  }
  for (const [path, entry] of byPath) {
    const above = ancestors(path)
      .map((ancestor) => byPath.get(ancestor))
      .find((found) => found && found.kind !== "directory");
    if (!above) continue;
    context.invalid(
      [entry.option, above.option],
      `${shown(entry.resource.path)} lies beneath ${shown(above.resource.path)}, which is a ${kindOf(above)}`,
      above.kind === "link" ? "name the path that the link leads to" : undefined,
    );
  }
}

/** On Debian, /bin, /sbin and /lib are links into /usr. */
const mergedUsr = (path: string) => path.replace(/^\/(bin|sbin|lib|lib64)\//, "/usr/$1/");

function reportClash(context: Context, first: Entry, second: Entry): void {
  const blame = [first.option, second.option];
  const path = shown(first.resource.path);
  const feature = [first, second]
    .map(({ option }) => option[0])
    .find((name) => name === "system" || name === "systemd");
  if (feature === "system") {
    const help = "use the options of the feature that writes it, or force a change in `system.files`";
    context.invalid(blame, `${path} is declared twice, once as a file that the host needs to boot or be reached`, help);
  } else if (feature === "systemd") {
    context.invalid(blame, `${path} is declared twice, once by a unit in \`systemd\``);
  } else if (kindOf(first) === kindOf(second)) {
    const twice = first.resource.path === second.resource.path;
    const same = `${path} and ${shown(second.resource.path)} are the same ${kindOf(first)} on Debian`;
    context.invalid(blame, twice ? `${path} is declared twice` : same);
  } else {
    context.invalid(blame, `${path} is declared both as a ${kindOf(first)} and as a ${kindOf(second)}`);
  }
}
