import { compileFleet, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { onHosts, type RunOptions } from "./on-hosts.ts";
import { type BatchSize, canariesOf } from "./waves.ts";

export interface ApplyOptions extends RunOptions {
  canary?: string[];
  batch?: BatchSize;
  /** Whether each plan has to be confirmed. */
  asks: boolean;
}

/** Answers whether no host has failed. */
export function apply(paths: string[], options: ApplyOptions, frontend: Frontend): Promise<boolean> {
  const { asks } = options;
  return onHosts(paths, options, frontend, async (first, run) => {
    const canaries = canariesOf(
      options.canary ?? [],
      first.fleet.hosts.map(({ name }) => name),
    );
    if (asks) frontend.requireUser("apply");
    const { Rollout } = await import("./rollout.ts");
    const { upgradeWaits } = await import("../../applier/resources/packages/upgrades.ts");
    const rollout = new Rollout(run, frontend, {
      asks,
      canaries,
      batch: options.batch,
      writesLock: options.root === undefined,
    });
    const planned = await run.plan(first.fleet, first.systems, options);
    await rollout.run(planned);

    // Only now can apt say what its new sources and pins bring.
    const waiting = planned.filter((work) => upgradeWaits(work.planned.plan) && !run.hasFailed(work.host.name));
    if (waiting.length > 0 && !rollout.stopped)
      await rollout.run(
        await run.plan(first.fleet, new Map(waiting.map(({ host, job }) => [host, job.system])), options),
      );

    // Hosts need each other's public keys, which exist only now.
    if (rollout.changedLock && !rollout.stopped) {
      const before = new Set([...first.systems.values()].map((system) => JSON.stringify(system)));
      const { fleet, systems } = compileFleet(await openFleet(paths, options, frontend), frontend);
      const altered = [...systems].filter(
        ([host, system]) => !run.hasFailed(host.name) && !before.has(JSON.stringify(system)),
      );
      await rollout.run(await run.plan(fleet, new Map(altered), { ...options, upgrade: false }));
    }
    return !run.failed;
  });
}
