import { type FleetOptions, openFleet } from "../fleet.ts";
import { compileFleet, onHosts } from "../on-hosts.ts";
import { exitStatus, type Output } from "../output.ts";
import type { Choices } from "../survey.ts";
import type { TargetOptions } from "../targets.ts";
import { requireTerminal } from "../terminal.ts";

interface Options extends FleetOptions, TargetOptions, Choices {
  yes?: boolean;
}

export function apply(paths: string[], options: Options, output: Output): Promise<number> {
  const asks = !options.yes && options.root === undefined;
  return onHosts(paths, options, output, async (first, survey) => {
    if (asks) requireTerminal("apply");
    const { Rollout } = await import("../rollout.ts");
    const rollout = new Rollout(survey, output, { asks, writesLock: options.root === undefined });
    await rollout.run(await survey.plan(first.fleet, first.systems, options));

    // Hosts need each other's public keys, which exist only now.
    if (rollout.changedLock && !survey.failed) {
      const before = new Set([...first.systems.values()].map((system) => JSON.stringify(system)));
      const { fleet, systems } = compileFleet(await openFleet(paths, options, output), output);
      const altered = [...systems].filter(([, system]) => !before.has(JSON.stringify(system)));
      await rollout.run(await survey.plan(fleet, new Map(altered), { ...options, upgrade: false }));
    }
    return survey.failed ? exitStatus.failure : exitStatus.success;
  });
}
