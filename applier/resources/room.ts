// A full system pool. modules/boot/generations/room.sh takes room from its reserve, and gives it back.

import type { System } from "../../generators/system/index.ts";
import { bootsGenerations } from "../../target/machine.ts";
import { Script, sh } from "../../target/shell/script.ts";
import type { Resource } from "../plan/resource.ts";
import { PoolForecast } from "./storage/forecast.ts";

/** The script comes from the config, since the host's own may be too old to have it, and cannot be written yet. */
export function roomScript({ files, zfsRoot }: System, command: Script): Script | null {
  const content = files.find(({ path }) => path === "/usr/libexec/hostc/generations/room")?.content;
  return zfsRoot && content && "text" in content
    ? sh`pool=${zfsRoot.pool}\n${new Script(content.text)}\n${command}`
    : null;
}

export const room: Resource<string> = {
  lane: "storage",

  async probe({ system, machine, session }) {
    const script = roomScript(system, sh`if ! is_full; then :; elif can_refill; then echo freed; else echo full; fi`);
    return script && bootsGenerations(machine) ? (await session.read("look at the pool's room", script)).trim() : "";
  },

  plan(found, { system, verifying }, planner) {
    const pool = system.zfsRoot?.pool ?? "";
    const refill = found === "freed" && roomScript(system, sh`refill`);
    if (refill) planner.step("pools", `refill the reserve of ${pool}`, refill);
    // Room that has come free during a run is for the next one to take back.
    if (found === "full" || (refill && verifying)) planner.tell(PoolForecast).full = pool;
    if (found !== "full") return;
    const reason = "is full, and the system runs on its reserve; delete files and the snapshots that hold them";
    planner.warn("error", "pool", "pool", pool, reason);
  },
};
