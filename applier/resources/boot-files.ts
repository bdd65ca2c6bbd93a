// The boot menu of a host with `boot.enable`. modules/boot/generations/kernels.sh keeps it.

import type { System } from "../../generators/system/index.ts";
import { idOf } from "../../target/hash.ts";
import { type Script, sh } from "../../target/shell/script.ts";
import { bootSettings, generationsProgram } from "../generations/records.ts";
import type { Resource } from "../plan/resource.ts";
import { stateDirectory } from "../state/state.ts";
import { PackageForecast } from "./packages/forecast.ts";

export const ownBootStore = `${stateDirectory}/boot`;

function fingerprintOf({ files }: System): string {
  const read = /^\/(etc\/kernel\/cmdline$|usr\/libexec\/hostc\/(initramfs|generations)\/)/;
  return idOf(JSON.stringify(files.filter(({ path }) => path === bootSettings || read.test(path))));
}

export function refreshScript(system: System): Script {
  return sh`${generationsProgram} refresh ${fingerprintOf(system)}`;
}

/** The ESPs change only once a run is confirmed. */
export const bootFiles: Resource<{ fingerprint: string; failed: boolean; unanswered: boolean } | null> = {
  unverified: true,
  async probe({ system, machine, session }) {
    if (!system.ownRoot || machine.level !== "running") return null;
    const script = sh`cd ${ownBootStore}\ncat system\n[ "$(cat last)" = "$(cat accepted 2>/dev/null)" ] || grep -s '^status' "generations/$(cat last)" || :
[ ! -e /run/hostc/unanswered ] || echo unanswered`;
    const [fingerprint = "", ...rest] = (await session.read("read the boot menu", script)).split("\n");
    return { fingerprint, failed: rest.includes("status failed"), unanswered: rest.includes("unanswered") };
  },

  plan(found, { system, upgrade }, planner) {
    if (!found) return;
    if (found.fingerprint !== fingerprintOf(system)) {
      planner.change("seal", { action: "update", kind: "boot files", name: "on each ESP" }, refreshScript(system));
      return;
    }
    if (found.failed)
      planner.warn("error", "boot", "boot files", "on each ESP", "the newest did not come up, so the host fell back");
    else if (found.unanswered) {
      const reason = "nobody unlocked the newest in time, or could reach them; the next boot tries again";
      planner.warn("warning", "boot", "boot files", "on each ESP", reason);
    }
    if (upgrade || planner.ask(PackageForecast).installs || planner.ask(PackageForecast).removes)
      planner.step("seal", "follow the kernel", refreshScript(system));
  },
};
