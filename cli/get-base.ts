import type { System } from "../generators/system/index.ts";
import { type Base, type BaseOptions, findBase } from "../operations/base/base.ts";
import { findSupplies, findWholeSupplies, type Supplies } from "../operations/base/supplies.ts";
import { verifyBase, verifySupplies } from "../operations/base/verify.ts";
import type { Phases } from "./phases.ts";

/** For a virtual machine: the base system, and what Debian has of the host's packages beyond it. */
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

/** For a real machine. Without supplies, it has to download them itself. */
export function getVerifiedBase(
  system: System,
  options: Pick<BaseOptions, "given" | "builder">,
  phases: Phases,
): Promise<{ base: Base; supplies: Supplies | null }> {
  return phases.run("get the base system", async () => {
    const base = await findBase(system.host.release ?? "trixie", { ...options, onProgress: phases.detail });
    await verifyBase(base);
    const supplies = await (base.downloader ? findWholeSupplies : findSupplies)(base, system, phases.detail);
    if (supplies) await verifySupplies(supplies);
    return { base, supplies };
  });
}
