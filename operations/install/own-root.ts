// The system disks of `boot.enable`, in the installer. They are planned as data disks are, one layer at a time.

import { Planner } from "../../applier/plan/planner.ts";
import type { Situation } from "../../applier/plan/resource.ts";
import { ownBootStore, refreshScript } from "../../applier/resources/boot-files.ts";
import { probeTier } from "../../applier/resources/storage/stack.ts";
import { Subject } from "../../applier/resources/storage/subject.ts";
import { resolveSecrets } from "../../applier/run/batch.ts";
import { emptyState } from "../../applier/state/state.ts";
import { hardwareOf, stackOf, type Tier } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import type { Machine } from "../../target/machine.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import type { Session } from "../../target/session.ts";
import { lines, printable, sh } from "../../target/shell/script.ts";
import { type MountedRoot, newRoot, withLibraries } from "./disks.ts";

const machine: Machine = {
  ...{ level: "installer", privileged: true, login: "root", release: "", distribution: "", arch: "" },
  ...{ rootDataset: null, bootedByHostc: false },
};

async function make(session: Session, tier: Tier, situation: Situation, secrets: Secrets): Promise<void> {
  // What is mounted in the installer has no bearing on the new system's mountpoints.
  const unmounted = tier.kind === "filesystem" ? { ...tier, thing: { ...tier.thing, mountpoint: null } } : tier;
  const { kind, name, plan: decide } = await probeTier({ session, machine }, unmounted);
  const planner = new Planner(machine, new Set());
  decide?.(new Subject(planner, situation, "volumes", kind, name));
  const plan = planner.finish();
  const [obstacle] = [...plan.refused, ...plan.deferred];
  if (obstacle) {
    const help = "the installer still runs; fix the host file, and install again";
    throw new Failure(`cannot make the ${obstacle.kind} ${obstacle.name}: ${obstacle.reason}`, help);
  }
  const values = await resolveSecrets(plan, secrets);
  const script = lines([
    ...values.map((value, i) => sh`secret_${i}=${printable(value)}`),
    ...plan.steps.map((step) => sh`(\n${step.script}\n)`),
    // What an earlier system of the same layout had in these places shows through.
    ...(tier.kind === "group" ? tier.thing.volumes.filter(({ type }) => type !== "thin-pool") : []).map(
      ({ device }) => sh`wipe_device ${device}`,
    ),
    ...(tier.kind === "group" ? [] : tier.gives).map((device) => sh`wipe_device ${device}`),
  ]);
  await session.read(`make the ${kind} ${name}`, withLibraries(script));
}

/** Makes all that lies on the freshly partitioned system disks, and mounts it. */
export async function makeOwnRoot(session: Session, system: System, secrets: Secrets): Promise<MountedRoot> {
  const situation: Situation = {
    ...{ scope: "install", upgrade: false, consents: [], system, machine },
    ...{ state: emptyState(), lockedIds: new Map() },
  };
  const partitioned = new Set<unknown>(hardwareOf(system));
  for (const tier of stackOf(system).beneath) {
    if (tier.thing.system && !partitioned.has(tier.thing)) await make(session, tier, situation, secrets);
  }
  const mounts = (system.ownRoot?.mounts ?? []).map(({ place, device, format, options }) => {
    const path = newRoot + place;
    return sh`await_device ${device}\nmkdir -p ${path}\nmount -t ${format} -o ${["rw", ...options].join(",")} ${device} ${path}`;
  });
  await session.read("mount the new system", withLibraries(lines([...mounts, sh`free_pools`])));
  return { store: ownBootStore, seal: refreshScript(system), finish: sh`sync` };
}
