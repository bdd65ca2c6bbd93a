// Disks, and all that lies on them apart from pools, each planned after what it lies on.

import { placesOfBlocks, stackOf, type Tier } from "../../../generators/storage/stack.ts";
import { allows, type Level } from "../../../target/machine.ts";
import type { Session } from "../../../target/session.ts";
import type { Stage } from "../../plan/plan.ts";
import type { Probe, Resource } from "../../plan/resource.ts";
import { MountForecast } from "../mount-forecast.ts";
import { planArray, probeArray } from "./arrays.ts";
import { planBtrfs, probeBtrfs } from "./btrfs.ts";
import { probeDisk } from "./disk-facts.ts";
import { planDisk } from "./disks.ts";
import { planFilesystem, probeFilesystem } from "./filesystems.ts";
import { keepRecord } from "./formatted.ts";
import { planLuks, probeLuks } from "./luks.ts";
import { Subject } from "./subject.ts";
import { planGroup, probeGroup } from "./volume-groups.ts";

/** One thing, with its facts inside `plan`. There is no plan where the target does not reach `level`. */
interface Probed {
  kind: string;
  name: string;
  level: Level;
  tier: Tier;
  plan: ((subject: Subject) => void) | undefined;
}

type Access = Pick<Probe, "session" | "machine"> & Partial<Pick<Probe, "system">>;

export function probeTier({ session, machine, system }: Access, tier: Tier): Promise<Probed> {
  const bind = async <Thing, Facts>(
    [kind, name, level]: [string, string, Level],
    thing: Thing,
    probe: (session: Session, thing: Thing) => Promise<Facts>,
    plan: (thing: Thing, facts: Facts, subject: Subject) => void,
  ): Promise<Probed> => {
    if (!allows(machine, level)) return { kind, name, level, tier, plan: undefined };
    const facts = await probe(session, thing);
    return { kind, name, level, tier, plan: (subject) => plan(thing, facts, subject) };
  };
  // The installer assembles nothing by itself, so arrays, groups and btrfs that hold only data wait for the first boot.
  const assembled = tier.thing.system ? "installer" : "running";
  switch (tier.kind) {
    case "disk":
      return bind(["disk", tier.thing.name, "installer"], tier.thing, probeDisk, planDisk);
    case "luks":
      return bind(
        ["LUKS volume", tier.thing.name, "installer"],
        tier.thing,
        (_, volume) => probeLuks(session, volume, system),
        planLuks,
      );
    case "array":
      return bind(["array", tier.thing.name, assembled], tier.thing, probeArray, planArray);
    case "group":
      return bind(["volume group", tier.thing.name, assembled], tier.thing, probeGroup, planGroup);
    case "btrfs":
      return bind(["btrfs", tier.thing.name, assembled], tier.thing, probeBtrfs, planBtrfs);
    case "filesystem":
      return bind(
        ["filesystem", tier.thing.mountpoint ?? tier.thing.device, "installer"],
        tier.thing,
        probeFilesystem,
        planFilesystem,
      );
  }
}

function stackResource(side: "beneath" | "above", stage: Stage): Resource<Probed[]> {
  return {
    library: "applier/resources/storage/blocks.sh",
    lane: "storage",

    probe: (probe) => Promise.all(stackOf(probe.system)[side].map((tier) => probeTier(probe, tier))),

    plan(all, situation, planner) {
      for (const { kind, name, level, tier, plan } of all) {
        if (tier.kind !== "disk") keepRecord(kind, name, situation, planner);
        if (plan) plan(new Subject(planner, situation, stage, kind, name));
        else planner.lacks(level, kind, [name]);
        if (!plan && tier.kind === "btrfs" && allows(situation.machine, "installer"))
          planner.tell(MountForecast).unavailable.push(...placesOfBlocks({ filesystems: [], btrfs: [tier.thing] }));
      }
    },
  };
}

export const blockDevices = stackResource("beneath", "volumes");
export const zvolContents = stackResource("above", "zvols");
