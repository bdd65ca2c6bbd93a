import type { System } from "../../generators/system/index.ts";
import type { Phases } from "../phases.ts";
import { type Base, type BaseOptions, findBase } from "./base.ts";
import { type ExtraPackages, findAllExtraPackages, findExtraPackages } from "./extra-packages.ts";
import { verifyBase, verifyExtraPackages } from "./verify.ts";

/** For a virtual machine: the base system, and what Debian has of the host's packages beyond it. */
export function getBase(
  system: System,
  options: Pick<BaseOptions, "given" | "builder">,
  phases: Phases,
): Promise<{ base: Base; extraPackages: ExtraPackages }> {
  return phases.run("get the base system", async () => {
    const base = await findBase(system.host.release ?? "trixie", { ...options, onProgress: phases.detail });
    return { base, extraPackages: await findExtraPackages(base, system, phases.detail) };
  });
}

/** For a real machine. Without extra packages, it has to download them itself. */
export function getVerifiedBase(
  system: System,
  options: Pick<BaseOptions, "given" | "builder">,
  phases: Phases,
): Promise<{ base: Base; extraPackages: ExtraPackages | null }> {
  return phases.run("get the base system", async () => {
    const base = await findBase(system.host.release ?? "trixie", { ...options, onProgress: phases.detail });
    await verifyBase(base);
    const extraPackages = await (base.downloader ? findAllExtraPackages : findExtraPackages)(
      base,
      system,
      phases.detail,
    );
    if (extraPackages) await verifyExtraPackages(extraPackages);
    return { base, extraPackages };
  });
}
