import { placesOfBlocks } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import { idOf } from "../../target/hash.ts";
import { bootsGenerations } from "../../target/machine.ts";
import { isWithin } from "../plan/planner.ts";
import type { Situation } from "../plan/resource.ts";
import { emptySystem, partsOf } from "./parts.ts";

const store = "/persist";

/** Where the tree of the next generation sees the host's store of large contents; see modules/boot/enter.sh. */
export const draftContents = "/run/hostc/contents";

/** Where datasets and filesystems other than the system's own are mounted. */
export function dataPlaces(system: System): string[] {
  const places = [...system.datasets.map(({ properties }) => properties.mountpoint), ...placesOfBlocks(system)];
  return places.flatMap((place) =>
    place?.startsWith("/") && place !== store && place !== `${store}/save` ? [place] : [],
  );
}

/** What lies beneath these is in no generation. */
export function lastingPlaces(system: System): string[] {
  return [store, ...system.persisted.map(({ path }) => path), ...dataPlaces(system)];
}

/** Whether a run reaches both a generation's files and those outside it. */
export function hasLastingPart({ system, scope, machine }: Pick<Situation, "system" | "scope" | "machine">): boolean {
  return system.zfsRoot !== null && (scope === "install" || (scope === "host" && machine.level === "running"));
}

/** Whether the next boot replaces the running root by that of a generation. */
export function hasFreshRoot({ system, machine }: Pick<Situation, "system" | "machine">): boolean {
  return system.zfsRoot?.impermanent === true && bootsGenerations(machine);
}

/** The part of a system that a generation holds: no storage, no key, and nothing that is persisted. */
export function generationView(system: System): System {
  const places = lastingPlaces(system);
  const inside = ({ path }: { path: string }): boolean => !places.some((place) => isWithin(path, place));
  const nothing = emptySystem(system);
  const { files, links, directories, edits } = system;
  const paths: ReturnType<typeof partsOf<"paths">> = {
    files: files.filter(inside),
    links: links.filter(inside),
    directories: directories.filter(inside),
    edits: edits?.filter(inside),
  };
  return {
    ...{ ...system, ...paths, ...partsOf(nothing, "storage"), ...partsOf(nothing, "host") },
    host: { ...system.host, address: null, user: null, port: null, tags: [] },
    zfsRoot: system.zfsRoot && { blockPlaces: placesOfBlocks(system), ...system.zfsRoot, passphrase: null },
  };
}

/** Two systems with one fingerprint need no generation between them. */
export function fingerprintOf(system: System): string {
  return idOf(JSON.stringify(generationView(system)));
}
