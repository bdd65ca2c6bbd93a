import { type Base, type BaseOptions, findBase, findSupplies, type Supplies } from "../applier/base/base.ts";
import type { System } from "../generators/system/index.ts";
import type { Phases } from "./phases.ts";

/** The first phase of everything that installs: the base system, and the host's packages beyond it. */
export function getBase(
  system: System,
  options: Pick<BaseOptions, "given" | "builder">,
  phases: Phases,
): Promise<{ base: Base; supplies: Supplies }> {
  return phases.run("get the base system", async () => {
    const base = await findBase(system.host.release ?? "trixie", { ...options, onProgress: phases.detail });
    return { base, supplies: await findSupplies(base, system, phases.detail) };
  });
}
