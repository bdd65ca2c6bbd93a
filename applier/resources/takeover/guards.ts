import type { Planner } from "../../plan/planner.ts";
import type { Probe } from "../../plan/resource.ts";
import { guardNetwork } from "./network.ts";
import { guardSnapshots } from "./snapshots.ts";

/** Says what the planned changes would cost the machine. Each guard looks at it only if the plan touches its subject. */
export async function guardTakeovers(probe: Probe, planner: Planner): Promise<void> {
  if (probe.machine.level !== "running") return;
  await guardNetwork(probe, planner);
  await guardSnapshots(probe, planner);
}
