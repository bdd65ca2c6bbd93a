import { withArchives } from "../../applier/archives.ts";
import type { LockEntry } from "../../applier/state/lock-file.ts";
import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { compile, type FleetOptions, openFleet, theOnly } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { withPinnedImages } from "../images/pin.ts";

/** A host that is to be installed, with its images pinned and its archives unpacked, since either may fail. */
export async function openToInstall(
  path: string,
  options: FleetOptions,
  frontend: Frontend,
): Promise<{ host: Host; system: System; lock: LockEntry | undefined }> {
  const first = await openFleet([path], options, frontend);
  const declared = compile(theOnly(first), frontend);
  const compiled = { fleet: first, systems: new Map([[theOnly(first), declared]]) };
  const { fleet, systems } = await withPinnedImages(compiled, [path], options, frontend);
  const host = theOnly(fleet);
  return { host, system: await withArchives(systems.get(host) ?? declared), lock: fleet.lockOf(host) };
}
