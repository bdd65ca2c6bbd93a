// A fresh root is not upgraded to another release while it runs. Only its next generation is, which the next boot tries.
import type { System } from "../../../generators/system/index.ts";
import { lines, sh } from "../../../target/shell/script.ts";
import { type Generations, generationsProgram, sealScript, treeDataset } from "../../generations/records.ts";
import { todayOf } from "../../generations/today.ts";
import { fingerprintOf, lastingPlaces } from "../../generations/view.ts";
import { type Change, changesOf, type Plan, type Stage, type Step } from "../../plan/plan.ts";
import { isWithin } from "../../plan/planner.ts";
import type { State } from "../../state/state.ts";

/** What these change belongs to the host, so no generation can bring it. */
const hostStages: readonly Stage[] = [
  "volumes",
  "pools",
  "datasets",
  "zvols",
  "mounts",
  "persist",
  "keys",
  "delegations",
];

function hostChanges({ steps }: Plan, system: System): Change[] {
  const places = lastingPlaces(system);
  return steps.flatMap(({ stage, changes }) =>
    changes.filter(({ name }) => hostStages.includes(stage) || places.some((place) => isWithin(name, place))),
  );
}

/** From the plan for the running root, one that only makes the generation. */
export function forNextBoot(plan: Plan, system: System, found: Generations, state: State): Plan {
  const release = system.host.release ?? "";
  const idle: Plan = { ...plan, steps: [], secrets: [], cleanup: [], draft: null, deferred: [], state };
  const refused = [...plan.refused];
  const others = hostChanges(plan, system).map(({ kind, name }) => `${kind} ${name}`);
  if (todayOf(system)?.id !== found.today) others.push("the login keys, addresses or boot scripts");
  if (plan.unconfirmed !== "") others.push("an earlier run, which is not confirmed");
  if (others.length > 0) {
    const reason = `this would also change ${others.join(", ")}; apply that first, with \`host.release\` as it was`;
    refused.push({ kind: "release", name: release, reason });
  }
  const note = (number: number): Plan["notes"][number] => ({
    ...{ kind: "release", name: release },
    reason: `is in generation ${number}, which runs after \`hostc reboot\``,
  });
  if (found.all.find(({ number }) => number === found.default)?.fingerprint === fingerprintOf(system))
    return { ...idle, uploads: null, refused, notes: [...plan.notes, note(found.default)] };

  const { current, next } = found;
  const seal: Step = {
    ...{ stage: "seal", label: `create generation ${next}` },
    script: lines([
      sealScript(system, treeDataset(system.zfsRoot?.pool ?? "", next), next, "release"),
      sh`${generationsProgram} published`,
    ]),
    changes: [
      ...changesOf({ steps: plan.steps.filter(({ stage }) => stage === "new-release") }),
      { action: "create", kind: "generation", name: String(next) },
    ],
  };
  const draft = { from: current, number: next, upgrades: [] };
  return { ...idle, steps: [seal], draft, refused, notes: [...plan.notes, note(next)] };
}
