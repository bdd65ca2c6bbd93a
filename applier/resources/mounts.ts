import { placesOfBlocks } from "../../generators/storage/stack.ts";
import { sh } from "../../target/shell/script.ts";
import type { Planner } from "../plan/planner.ts";
import type { Probe, Resource, Situation } from "../plan/resource.ts";
import { MountForecast } from "./mount-forecast.ts";
import { missingUnit, pathOfUnit, probeUnits, type UnitFacts } from "./units/facts.ts";

interface Facts {
  units: Map<string, UnitFacts>;
  /** For each place that is still to be mounted on, a file that the mount would hide. */
  hidden: Map<string, string>;
}

function wantedMounts({ system }: Situation): { name: string; place: string }[] {
  // An apply opens the volumes that a boot leaves closed, perhaps before the unit that follows its device exists.
  const followsDevice = (name: string): boolean =>
    system.links.some(({ path }) => path.endsWith(`.device.wants/${name}`)) &&
    placesOfBlocks(system).includes(pathOfUnit(name));
  return system.units
    .filter(
      ({ name, state }) => name.endsWith(".mount") && (state === "active" || (state === "any" && followsDevice(name))),
    )
    .filter(({ name }) => !system.persisted.some(({ path }) => path === pathOfUnit(name)))
    .map(({ name }) => ({ name, place: pathOfUnit(name) }))
    .sort((a, b) => a.place.length - b.place.length);
}

export async function findHidden({ session }: Probe, places: readonly string[]): Promise<Map<string, string>> {
  const answers = places.map(
    async (place) => [place, (await session.read(`look into ${place}`, sh`first_file ${place}`)).trim()] as const,
  );
  return new Map(await Promise.all(answers));
}

/** Notes that `place` gets a new mount, unless that would hide a file. */
export function claimPlace(place: string, hidden: ReadonlyMap<string, string>, planner: Planner): void {
  const file = hidden.get(place);
  if (file && !planner.ask(MountForecast).isCovered(place)) {
    planner.refuse("mount", place, `it would hide ${file}; move what is there aside first`);
  }
  planner.tell(MountForecast).covered.push(place);
}

/** In a new system there is no systemd yet to mount its data filesystems. */
function mountByHand({ system }: Situation, planner: Planner): void {
  const byDepth = system.filesystems.toSorted((a, b) => (a.mountpoint ?? "").length - (b.mountpoint ?? "").length);
  for (const { device, format, mountpoint, system: isSystem } of byDepth) {
    if (mountpoint === null || isSystem || planner.ask(MountForecast).isUnavailable(mountpoint)) continue;
    planner.tell(MountForecast).covered.push(mountpoint);
    const script = sh`modprobe ${format}\nmkdir -p ${mountpoint}\nrequire_nothing_hidden ${mountpoint}\nmount ${device} ${mountpoint}`;
    planner.change("mounts", { action: "start", kind: "mount", name: mountpoint }, script);
  }
}

/** Starts mount units ahead of the other units, since files and packages go into what they mount. */
export const mounts: Resource<Facts> = {
  lane: "units",

  async probe(probe) {
    const wanted = probe.machine.level === "running" ? wantedMounts(probe) : [];
    const units = await probeUnits(
      probe,
      wanted.map(({ name }) => name),
    );
    const places = wanted.filter(({ name }) => !units.get(name)?.active).map(({ place }) => place);
    return { units, hidden: await findHidden(probe, places) };
  },

  plan({ units, hidden }, situation, planner) {
    const { system, machine } = situation;
    if (machine.level === "installer") mountByHand(situation, planner);
    if (machine.level !== "running") return;
    for (const { name, place } of wantedMounts(situation)) {
      const { active, skipped } = units.get(name) ?? missingUnit;
      if (active || skipped) continue;
      planner.tell(MountForecast).units.add(name);
      if (planner.ask(MountForecast).isUnavailable(place)) {
        planner.defer("mount", place, "its device is not there");
        continue;
      }
      claimPlace(place, hidden, planner);
      planner.tell(MountForecast).startsUnits = true;
      // Any other mount may need a helper from a package, as NFS does.
      const early = placesOfBlocks(system).includes(place);
      // systemd may be mounting it already, as its device has appeared. So that is asked after the look, not before.
      const guard = sh`[ -z "$(first_file ${place})" ] || mountpoint -q ${place} || require_nothing_hidden ${place}`;
      const script = sh`${guard}\nsystemctl daemon-reload\ncontrol start ${name}`;
      planner.change(early ? "mounts" : "other-mounts", { action: "start", kind: "mount", name: place }, script);
    }
  },
};
