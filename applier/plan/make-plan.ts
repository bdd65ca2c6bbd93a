import { passphrases } from "../passphrase/resource.ts";
import { accounts } from "../resources/accounts/accounts.ts";
import { leftovers } from "../resources/accounts/leftovers.ts";
import { bootFiles } from "../resources/boot-files.ts";
import { data } from "../resources/data.ts";
import { failedLinks } from "../resources/failed-links.ts";
import { generation } from "../resources/generation.ts";
import { host } from "../resources/host.ts";
import { keys } from "../resources/keys.ts";
import { mounts } from "../resources/mounts.ts";
import { packages } from "../resources/packages/packages.ts";
import { paths } from "../resources/paths/paths.ts";
import { persisted } from "../resources/persisted.ts";
import { room } from "../resources/room.ts";
import { sshd } from "../resources/sshd/sshd.ts";
import { datasets } from "../resources/storage/datasets.ts";
import { delegations } from "../resources/storage/delegations.ts";
import { pools } from "../resources/storage/pools.ts";
import { blockDevices, zvolContents } from "../resources/storage/stack.ts";
import { absentDevices } from "../resources/storage/waiting.ts";
import { tasks } from "../resources/tasks.ts";
import { units } from "../resources/units/units.ts";
import { unpersisted } from "../resources/unpersisted.ts";
import { wayBack } from "../resources/way-back.ts";
import { guardTakeovers } from "../takeover/guards.ts";
import type { Plan } from "./plan.ts";
import { Planner } from "./planner.ts";
import type { Probe, Resource } from "./resource.ts";

/** In the order of planning: each may rely on what the earlier ones told the planner. */
export const resources: readonly Resource<unknown>[] = [
  wayBack,
  host,
  packages,
  absentDevices,
  blockDevices,
  pools,
  room,
  datasets,
  zvolContents,
  passphrases,
  mounts,
  accounts,
  leftovers,
  persisted,
  delegations,
  keys,
  paths,
  sshd,
  tasks,
  units,
  failedLinks,
  data,
  unpersisted,
  bootFiles,
  generation,
];

/** Probes for all resources at once, which the session sends as one round trip, and then plans. */
export async function makePlan(probe: Probe, pending: ReadonlySet<string>, among = resources): Promise<Plan> {
  const chosen = among.filter(({ unverified }) => !(unverified && probe.verifying));
  const facts = await Promise.all(chosen.map((resource) => resource.probe(probe)));
  const planner = new Planner(probe.machine, pending);
  for (const [i, resource] of chosen.entries()) resource.plan(facts[i], probe, planner);
  for (const [i, resource] of chosen.entries()) resource.review?.(facts[i], probe, planner);
  if (!probe.verifying) await guardTakeovers(probe, planner);
  return planner.finish();
}
