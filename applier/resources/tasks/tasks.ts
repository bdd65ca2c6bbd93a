import { scryptSync } from "node:crypto";
import type { Task } from "../../../generators/system/index.ts";
import { idOf } from "../../../target/hash.ts";
import { allows } from "../../../target/machine.ts";
import { lines, sh } from "../../../target/shell/script.ts";
import type { Stage } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { leaving, namesOf, type Probe, type Resource, type Situation } from "../../plan/resource.ts";
import type { State } from "../../state/state.ts";
import { recorded } from "./record.ts";

const stageOf: Record<Task["stage"], Stage> = {
  apt: "apt-tasks",
  storage: "storage-tasks",
  packages: "package-tasks",
  files: "file-tasks",
  units: "unit-tasks",
};

function hasRun(name: string, state: State, planner: Planner): boolean {
  return state.tasks.get(name)?.ran === true || planner.isTriggered("began", name);
}

const usualTimeout = 3600;

interface TaskFacts {
  /** The status of its `unless`: 0 with no work, 1 with work. */
  status: number;
  /** What it said, if it could not tell. */
  error: string;
  /** With `runOnChange`. */
  fingerprint?: string;
}

function planTask(task: Task, { status, error, fingerprint }: TaskFacts, situation: Situation, planner: Planner): void {
  const { state, verifying } = situation;
  const { name, unless, undo, needs, timeout = usualTimeout } = task;
  const stage = stageOf[task.stage];
  const triggered =
    planner.isTriggered("tasks", name) ||
    (fingerprint !== undefined && fingerprint !== state.tasks.get(name)?.fingerprint);
  const runs = status !== 0 || triggered;
  planner.state.tasks.set(name, { undo, needs, ran: runs || hasRun(name, state, planner), fingerprint });
  // Its test may need a program or a file that this run brings.
  if (status > 1 && (verifying || !planner.hasChangeBy(stage))) {
    planner.refuse("task", name, `its \`unless\` ended with status ${status}${error && `: ${error}`}`);
    return;
  }
  const limit = Math.ceil(timeout);
  const command = sh`run_task ${limit} ${task.run}`;
  const run = recorded(
    name,
    task.record,
    runs && task.input ? sh`${planner.printSecret(task.input)} | ${command}` : command,
  );
  // The earlier steps may have done the work.
  const script = triggered || unless === null ? run : sh`if has_work ${limit} ${unless}; then\n${run}\nfi`;
  const back = { task: { name, triggered } };
  if (!runs) {
    // One task can make work for the next, as a login does for the settings.
    if (unless !== null && !task.input && planner.hasStep(stage))
      planner.step(stage, `run task ${name}`, script, [], back);
    return;
  }
  const details = task.description ? [task.description] : [];
  const whole = lines([undo !== null && planner.trigger([["began", name]]), script, planner.settle("tasks", name)]);
  planner.change(stage, { action: "run", kind: "task", name, details }, whole, back);
}

/** Slow and salted, since the state then has something to guess a secret by. */
async function fingerprintOf({ name, run, input }: Task, { system, secrets }: Probe): Promise<string> {
  if (!input) return idOf(run);
  const value = await secrets.resolve(input);
  return scryptSync(value, `${system.host.firstStem ?? system.host.stem} ${name} ${run}`, 12).toString("hex");
}

async function probeTask(task: Task, probe: Probe): Promise<TaskFacts> {
  const { unless, needs, runOnChange, unverified } = task;
  if (!allows(probe.machine, needs)) return { status: 0, error: "" };
  const asks = unless !== null && !(unverified && probe.verifying);
  const [result, fingerprint] = await Promise.all([
    asks ? probe.session.exec(sh`exec sh -c ${unless} >/dev/null`) : undefined,
    runOnChange && fingerprintOf(task, probe),
  ]);
  const error = result?.stderr.trim().replace(/\s*\n\s*/g, " ") ?? "";
  return { status: result?.status ?? 0, error: probe.secrets.redact(error), ...(fingerprint && { fingerprint }) };
}

export const tasks: Resource<TaskFacts[]> = {
  library: "applier/resources/tasks/tasks.sh",
  lane: "tasks",

  probe: (probe) => Promise.all(probe.system.tasks.map((task) => probeTask(task, probe))),

  plan(facts, situation, planner) {
    const { system, state, machine } = situation;
    for (const [name, entry] of state.tasks) if (!allows(machine, entry.needs)) planner.state.tasks.set(name, entry);
    for (const [i, task] of system.tasks.entries()) {
      const found = facts[i];
      if (found && !planner.lacks(task.needs, "task", [task.name])) planTask(task, found, situation, planner);
    }
    for (const name of leaving(state.tasks, namesOf(system.tasks))) {
      const { undo, needs = "running" } = state.tasks.get(name) ?? {};
      if (!allows(machine, needs)) continue;
      const forget = lines([planner.settle("tasks", name), planner.settle("began", name)]);
      // An undo follows the files that left with it.
      const stage = "file-tasks";
      if (undo && hasRun(name, state, planner)) {
        planner.change(
          stage,
          { action: "remove", kind: "task", name },
          lines([recorded(name, null, sh`run_task ${usualTimeout} ${undo}`), forget]),
          {
            task: { name, triggered: false },
          },
        );
      } else if (forget.source) planner.step(stage, `forget task ${name}`, forget);
    }
  },
};
