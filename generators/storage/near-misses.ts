// A dataset may exist without being declared, so only a name that looks like a slip earns a warning.
import { nearest } from "../../lang/suggest.ts";
import type { Context } from "../context.ts";
import type { Dataset, Pool } from "../system/index.ts";
import { lineage, poolOf } from "./zfs-names.ts";

export function checkDatasetReferences(context: Context, pools: Pool[], datasets: Dataset[]): void {
  const known = new Set([...datasets.map(({ name }) => name), ...context.read("storage", "replicas")]);
  const check = (option: string[], name: string) => {
    const near = known.has(name) ? undefined : nearMiss(name, known);
    if (near === undefined) return;
    const message = `\`${option[0]}.datasets\` names ${name}, which \`datasets\` does not declare; did you mean ${near}?`;
    context.warn(option, message, `if the name is right, declare it: \`datasets.${JSON.stringify(name)} {}\``);
  };
  for (const name of context.keys("sanoid", "datasets")) check(["sanoid", "datasets", name], name);
  // On a pool that hostc makes, the backup module warns of every undeclared name.
  const adopted = new Set(pools.filter(({ vdevs }) => vdevs.length === 0).map(({ name }) => name));
  for (const name of context.read("backup", "datasets")) {
    if (adopted.has(poolOf(name))) check(["backup", "datasets"], name);
  }
}

/** Compares the first unknown part of the name with its siblings, since a shared prefix makes any two names alike. */
function nearMiss(name: string, known: Set<string>): string | undefined {
  const unknown = lineage(name).find((each) => !known.has(each)) ?? name;
  const parent = unknown.slice(0, unknown.lastIndexOf("/") + 1);
  if (parent === "") return undefined;
  const siblings = [...known].filter((each) => each.startsWith(parent)).map((each) => each.slice(parent.length));
  const near = nearest(unknown.slice(parent.length), siblings);
  return near === undefined ? undefined : parent + near + name.slice(unknown.length);
}
