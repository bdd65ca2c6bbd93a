import * as z from "zod";
import type { System } from "../../../generators/system/index.ts";
import { asset } from "../../../target/assets.ts";
import { idOf } from "../../../target/hash.ts";
import { Script, sh } from "../../../target/shell/script.ts";
import { lastingPlaces } from "../../generations/view.ts";
import { rowsOf } from "../../plan/output.ts";
import { isWithin } from "../../plan/planner.ts";
import type { Probe } from "../../plan/resource.ts";
import { hashOf } from "../paths/content.ts";

export const library = "applier/resources/apps/data.sh";

export const App = z.object({
  version: z.string(),
  /** Its command. */
  words: z.array(z.string()),
  /** Has the file `version`, which says what last ran on the data, and so goes wherever the data goes. */
  directory: z.string(),
  places: z.array(z.string()),
  /** Its own, and then its database's. */
  units: z.array(z.string()),
  images: z.array(z.string()),
});
export type App = z.infer<typeof App>;

export function hasData({ resources }: System, name: string): boolean {
  return (App.safeParse(resources?.apps?.[name]).data?.places.length ?? 0) > 0;
}

export interface Version {
  id: string;
  label: string;
}

export interface AppFacts {
  /** What last ran on its data. */
  last: Version | undefined;
  /** Putting its data back was cut short. */
  isTorn: boolean;
  /** All of its data is on ZFS. */
  isCovered: boolean;
  active: string[];
  /** Oldest first. One without a version holds data that was set aside. */
  snapshots: { name: string; version: string }[];
}

/** The managed files that it runs count too. Those in /etc are settings, which do not migrate data. */
export function versionOf({ version, words, units: [unit = ""] }: App, system: System): Version {
  const elsewhere = ["/etc", ...(system.zfsRoot ? lastingPlaces(system) : [])];
  const programs = system.files
    .filter(({ path, triggers }) => words.includes(path) || triggers.restart.includes(unit))
    .filter(({ path }) => !elsewhere.some((place) => isWithin(path, place)))
    .flatMap((file) => hashOf(file) ?? []);
  const files = programs.length > 0 ? `(files ${idOf(programs.join()).slice(0, 8)})` : "";
  const label = [version.replace(/\s+/g, " ").slice(0, 200), files].filter(Boolean).join(" ");
  return { id: idOf(JSON.stringify([version, programs])), label: label || "as packaged" };
}

export async function probeApp(name: string, app: App, { session }: Probe): Promise<AppFacts> {
  const { directory, places, units } = app;
  const script = sh`${new Script(asset(library))}\ndescribe_app ${name} ${directory} ${units.join(" ")} ${places}`;
  const rows = rowsOf(await session.read(`look at the data of ${name}`, script), "\t");
  const all = (word: string): string[][] => rows.flatMap(([first, ...rest]) => (first === word ? [rest] : []));
  return {
    last: all("version").map(([id = "", label = ""]) => ({ id, label }))[0],
    isTorn: all("torn").length > 0,
    isCovered: all("covered").length > 0,
    active: all("active").flat(),
    snapshots: all("snapshot").map(([name = "", version = ""]) => ({ name, version: version.replace(/^aside$/, "") })),
  };
}
