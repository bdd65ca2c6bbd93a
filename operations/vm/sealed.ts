import type { FleetOptions } from "../fleet.ts";
import type { VmBuilder } from "./builder.ts";

/** A sealed host has nothing from the fleet's lock file. */
export function asSealed<T extends FleetOptions>(options: T, builder: VmBuilder): T {
  const module = builder.write("seal.hc", "image.sealed = true\n");
  return { ...options, with: [...(options.with ?? []), module], lockFolder: builder.folder };
}
