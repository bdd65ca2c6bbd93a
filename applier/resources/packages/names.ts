// What each name in the config and in the state stands for. A name means what apt takes it to mean.
import { namesOf, type Probe, type Situation } from "../../plan/resource.ts";
import { findReal } from "./apt.ts";
import { type Installed, plainName, providersOf } from "./installed.ts";

export interface Names {
  /** For each declared name, the installed packages that answer to it. None means that it is missing. */
  declared: Map<string, string[]>;
  /** For each entry of the state, the packages that hostc installed for it. */
  owned: Map<string, string[]>;
  /** The declared names that only other packages provide. */
  virtual: string[];
}

/** The installed packages that a declared name keeps. */
export function wantedOf({ declared }: Names): Set<string> {
  return new Set([...declared.values()].flat());
}

export function missingOf({ declared }: Names, { system }: Situation): string[] {
  return namesOf(system.packages).filter((name) => declared.get(name)?.length === 0);
}

export async function findNames({ system, state, session }: Probe, installed: Installed): Promise<Names> {
  const { native, packages } = installed;
  const declared = namesOf(system.packages);
  const providers = new Map(
    [...declared, ...state.packages.keys()]
      .filter((name) => !packages.get(plainName(name, native))?.present)
      .map((name) => [name, providersOf(plainName(name, native), installed)]),
  );
  // Asking takes long where apt has no cache, so its answer is remembered.
  const doubtful = [...providers].flatMap(([name, found]) =>
    found.length > 0 && !state.virtual.has(name) ? [name] : [],
  );
  const real = await findReal(session, [...new Set(doubtful.map((name) => plainName(name, native)))]);
  const provided = (name: string): string[] => (real.has(plainName(name, native)) ? [] : (providers.get(name) ?? []));
  const itself = (name: string, state: "present" | "installed"): string[] | undefined =>
    packages.get(plainName(name, native))?.[state] ? [plainName(name, native)] : undefined;
  return {
    declared: new Map(declared.map((name) => [name, itself(name, "installed") ?? provided(name)])),
    // Of several providers, nothing tells which was hostc's.
    owned: new Map(
      [...state.packages.keys()].map((name) => [
        name,
        itself(name, "present") ?? (provided(name).length === 1 ? provided(name) : []),
      ]),
    ),
    virtual: declared.filter((name) => provided(name).length > 0),
  };
}
