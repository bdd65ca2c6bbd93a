import { basename, dirname, join } from "node:path/posix";
import { allows } from "../../../target/machine.ts";
import { sh } from "../../../target/shell/script.ts";
import { namesOf, type Probe, type Situation } from "../../plan/resource.ts";
import { findHidden } from "../mounts.ts";
import { hasFile } from "./luks.ts";
import { afterRenamings, type Renaming } from "./renaming.ts";
import { ifImported, type Properties, type Property, parseProperties, poolOf, zfsVersion } from "./zfs.ts";

export interface Facts {
  version: string;
  /** Under the names that they have after `renamings`. */
  existing: Properties;
  renamings: Renaming[];
  moves: Renaming[];
  hasKeyFile: boolean[];
  hidden: Map<string, string>;
}

export type Found = Map<string, Property>;

/** Where each dataset will be mounted, if anywhere. */
export function placesOf({ system, state }: Situation, existing: Properties): Map<string, string> {
  const mountpoints = new Map<string, string>();
  const places = new Map<string, string>();
  for (const { name, properties, initial, volume } of system.datasets) {
    const found = existing.get(name);
    const own = (property: string): string | undefined => {
      const actual = found?.get(property);
      const stays = /^(local|received)$/.test(actual?.source ?? "") && !state.properties.has(`${name}@${property}`);
      return properties[property] ?? (found ? (stays ? actual?.value : undefined) : initial[property]);
    };
    const parent = mountpoints.get(dirname(name)) ?? "/";
    const mountpoint = own("mountpoint") ?? (parent.startsWith("/") ? join(parent, basename(name)) : parent);
    mountpoints.set(name, mountpoint);
    if (!volume && mountpoint.startsWith("/") && (own("canmount") ?? "on") === "on") places.set(name, mountpoint);
  }
  return places;
}

export function isMountedAt(found: Found | undefined, place: string): boolean {
  return found?.get("mounted")?.value === "yes" && found.get("mountpoint")?.value === place;
}

export async function probeDatasets(probe: Probe): Promise<Facts> {
  const { system, state, session, machine } = probe;
  const wanted = allows(machine, "installer") ? system.datasets : [];
  if (wanted.length === 0)
    return { version: "", existing: new Map(), renamings: [], moves: [], hasKeyFile: [], hidden: new Map() };
  const names = new Set([
    ..."type mounted mountpoint canmount volsize encryptionroot keystatus keylocation".split(" "),
    ...wanted.flatMap(({ properties }) => Object.keys(properties)),
    ...[...state.properties.keys()].map((key) => key.slice(key.indexOf("@") + 1)),
  ]);
  const outputs = system.pools.map(({ name }) => {
    const own = wanted.filter((each) => poolOf(each.name) === name);
    const deepest = (names: string[]): number => Math.max(0, ...names.map((each) => each.split("/").length - 1));
    const depth = deepest(namesOf(own)) + deepest(own.flatMap(({ renamedFrom }) => renamedFrom ?? []));
    const script = sh`zfs get -Hp -d ${depth} -t filesystem,volume ${[...names].join(",")} ${name}`;
    return session.read(`read the datasets of ${name}`, ifImported(name, script));
  });
  const [version, output, hasKeyFile] = await Promise.all([
    zfsVersion(probe),
    Promise.all(outputs),
    Promise.all(wanted.map(({ encryption }) => hasFile(session, encryption?.keyFile ?? null))),
  ]);
  const { existing, renamings, moves } = afterRenamings(wanted, parseProperties(output.join("")));
  const unmounted = [...placesOf(probe, existing)].filter(([name, place]) => !isMountedAt(existing.get(name), place));
  return {
    version,
    existing,
    renamings,
    moves,
    hasKeyFile,
    hidden: await findHidden(
      probe,
      unmounted.map(([, place]) => place),
    ),
  };
}
