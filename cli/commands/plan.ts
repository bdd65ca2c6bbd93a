import { changesOf } from "../../applier/plan/plan.ts";
import type { FleetOptions } from "../../operations/fleet.ts";
import { onHosts } from "../on-hosts.ts";
import { exitStatus, type Output } from "../output.ts";
import type { Pace } from "../pace.ts";
import type { Choices } from "../survey.ts";
import type { TargetOptions } from "../targets.ts";

interface Options extends FleetOptions, TargetOptions, Choices, Pace {
  detailedExitcode?: boolean;
}

export function plan(paths: string[], options: Options, output: Output): Promise<number> {
  return onHosts(paths, options, output, async ({ fleet, systems }, survey) => {
    survey.drawsStorage = true;
    const work = await survey.plan(fleet, systems, options);
    for (const { host, planned } of work) survey.addChanges(host, changesOf(planned.plan));
    if (survey.failed) return exitStatus.failure;
    const changes = work.some(({ planned }) => changesOf(planned.plan).length > 0 || planned.plan.unconfirmed !== "");
    return changes && options.detailedExitcode ? exitStatus.changes : exitStatus.success;
  });
}
