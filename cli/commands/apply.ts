import { type FleetOptions, openFleet } from "../../operations/fleet.ts";
import { compileFleet, onHosts } from "../on-hosts.ts";
import { exitStatus, type Output } from "../output.ts";
import type { Pace } from "../pace.ts";
import type { Choices } from "../survey.ts";
import type { TargetOptions } from "../targets.ts";
import { requireTerminal } from "../terminal.ts";
import { type BatchSize, canariesOf } from "../waves.ts";

interface Options extends FleetOptions, TargetOptions, Choices, Pace {
  canary?: string[];
  batch?: BatchSize;
  yes?: boolean;
}

export function apply(paths: string[], options: Options, output: Output): Promise<number> {
  const asks = !options.yes && options.root === undefined;
  return onHosts(paths, options, output, async (first, survey) => {
    const canaries = canariesOf(
      options.canary ?? [],
      first.fleet.hosts.map(({ name }) => name),
    );
    if (asks) requireTerminal("apply");
    const { Rollout } = await import("../rollout.ts");
    const rollout = new Rollout(survey, output, {
      asks,
      canaries,
      batch: options.batch,
      writesLock: options.root === undefined,
    });
    await rollout.run(await survey.plan(first.fleet, first.systems, options));

    // Hosts need each other's public keys, which exist only now.
    if (rollout.changedLock && !rollout.stopped) {
      const before = new Set([...first.systems.values()].map((system) => JSON.stringify(system)));
      const { fleet, systems } = compileFleet(await openFleet(paths, options, output), output);
      const altered = [...systems].filter(
        ([host, system]) => !survey.hasFailed(host.name) && !before.has(JSON.stringify(system)),
      );
      await rollout.run(await survey.plan(fleet, new Map(altered), { ...options, upgrade: false }));
    }
    return survey.failed ? exitStatus.failure : exitStatus.success;
  });
}
