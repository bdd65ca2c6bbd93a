// A host's plan, with what helps a person to read it.
import type { Planned } from "../../applier/converge.ts";
import { type Change, changesOf, type Remark } from "../../applier/plan/plan.ts";
import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { type HostPlan, hostPlanOf } from "../plan-report.ts";
import { hostOn } from "../system-for.ts";
import { featureChangesOf } from "./folding.ts";

/** The changes that replace a file or link which hostc has not written. */
function takeoversOf({ plan, stored }: Planned, system: System): Change[] {
  const updates = changesOf(plan).filter(({ action, kind }) => action === "update" && ["file", "link"].includes(kind));
  if (updates.length === 0) return [];
  const written = [...stored.state.paths].flatMap(([path, { rule, saved }]) => (rule ? [] : [path, saved]));
  const others = new Set([...written, ...(system.edits ?? []).map(({ path }) => path)]);
  return updates.filter(({ name }) => !others.has(name));
}

const storageKinds = new Set([
  ...["disk", "partition", "LUKS volume", "array", "volume group", "logical volume"],
  ...["filesystem", "btrfs", "subvolume", "pool", "dataset"],
]);

/** Storage that is merely deferred, as in a directory or with a dead disk, stays so from plan to plan. It counts only in the first. */
function isAboutStorage({ storageChanges, refused, deferred }: HostPlan, { stored }: Planned): boolean {
  const isFirst = [...stored.checksums.values()].every((checksum) => checksum === "none");
  const open: Remark[] = [...refused, ...deferred.filter(({ consent }) => consent || isFirst)];
  return storageChanges.length > 0 || open.some(({ kind }) => storageKinds.has(kind));
}

export function describePlan(host: Host, place: string, system: System, planned: Planned): HostPlan {
  const plan = hostPlanOf(host.name, place, planned.plan);
  return {
    ...plan,
    takeovers: takeoversOf(planned, system),
    storage: { system, matters: isAboutStorage(plan, planned) },
    ...(plan.changes.length > 0 && {
      features: () => featureChangesOf(hostOn(host, planned.machine), system, planned),
    }),
  };
}
