import type { Plan } from "./plan/plan.ts";
import { Planner } from "./plan/planner.ts";
import type { Probe } from "./plan/resource.ts";
import { resources } from "./resources/index.ts";
import { guardTakeovers } from "./resources/takeover/guards.ts";

/** Probes for all resources at once, which the session sends as one round trip, and then plans. */
export async function makePlan(probe: Probe, pending: ReadonlySet<string>, among = resources): Promise<Plan> {
  const chosen = among.filter(
    ({ unverified, slowCheck }) => !(unverified && probe.verifying) && !(slowCheck && probe.quick),
  );
  const { session } = probe;
  const facts = await Promise.all(
    session.together(() => chosen.map((resource) => session.inLane(resource.lane, () => resource.probe(probe)))),
  );
  const planner = new Planner(probe.machine, pending);
  for (const [i, resource] of chosen.entries()) resource.plan(facts[i], probe, planner);
  for (const [i, resource] of chosen.entries()) resource.review?.(facts[i], probe, planner);
  for (const kind of Object.keys(probe.system.resources ?? {}))
    if (!resources.some((resource) => resource.kind === kind))
      planner.refuse("resource kind", kind, "this hostc has none of that name");
  if (!probe.verifying) await guardTakeovers(probe, planner);
  return planner.finish();
}
