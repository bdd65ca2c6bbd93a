import { changesOf } from "../../applier/plan/plan.ts";
import type { Frontend } from "../frontend.ts";
import { onHosts, type RunOptions } from "./on-hosts.ts";

/** Changes nothing. Answers whether no host has failed, and whether `apply` would have anything to do. */
export function plan(
  paths: string[],
  options: RunOptions,
  frontend: Frontend,
): Promise<{ ok: boolean; hasWork: boolean }> {
  return onHosts(paths, options, frontend, async ({ fleet, systems }, run) => {
    const work = await run.plan(fleet, systems, options);
    for (const { host, planned } of work) run.addChanges(host, changesOf(planned.plan));
    const hasWork = work.some(({ planned }) => changesOf(planned.plan).length > 0 || planned.plan.unconfirmed !== "");
    return { ok: !run.failed, hasWork };
  });
}
