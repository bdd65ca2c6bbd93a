import { asset } from "./assets.ts";
import { Failure, indent } from "./failure.ts";
import { resources } from "./plan/make-plan.ts";
import type { Plan, Step } from "./plan/plan.ts";
import type { Secrets } from "./secrets/secrets.ts";
import { lines, printable, Script, sh } from "./shell/script.ts";
import { type State, type StoredState, serializeState, stateDirectory, stateFile, unionOf } from "./state.ts";
import { type Session, SessionLost } from "./transport/session.ts";

/** Another run changed the host after this one's plan was made. Nothing was done. */
export class PlanOutdated extends Failure {}

/** A step failed. The steps in `done` stand, and the next run takes up the rest. */
export class StepFailed extends Failure {
  constructor(
    message: string,
    readonly done: readonly Step[],
  ) {
    super(message, "the steps before it are done; fix the cause and apply again");
  }
}

export interface Run {
  session: Session;
  host: string;
  stored: StoredState;
  secrets: Secrets;
  onProgress(message: string): void;
}

/** The exit status of a script that finds the host changed since the plan. */
export const outdated = 75;

/** The plan's steps between a state that covers whatever they may leave behind, and the final one. */
function withBookkeeping(plan: Plan, { host, stored }: Run): Step[] {
  let written = serializeState(host, stored.state, stored);
  // The first change to a host also puts its name there.
  if (plan.steps.length > 0 && stored.checksums.get(stateFile) === "none") written.delete(stateFile);
  const save = (state: State): Step[] => {
    const files = serializeState(host, state, stored);
    const changed = [...files].filter(([file, text]) => written.get(file) !== text);
    written = files;
    return changed.map(([file, text]) => {
      const script = sh`printf %s ${text} | replace ${file} 600`;
      return { stage: "stop", label: `write ${file}`, script, changes: [] };
    });
  };
  if (plan.steps.length === 0) return save(plan.state);
  return [...save(unionOf(stored.state, plan.state)), ...plan.steps, ...save(plan.state)];
}

function isSlow({ stage, changes }: Step): boolean {
  return stage === "download" || changes.some(({ kind }) => !["file", "link", "directory"].includes(kind));
}

function frame({ stage, label, script }: Step, index: number): Script {
  const start = sh`started ${index} ${JSON.stringify(label)}`;
  const body = sh`(\nset -e\n${script}\n)`;
  // What a failed unit has logged may hold its secrets too.
  return stage === "units" || /\$secret_\d/.test(script.source)
    ? sh`${start}\noutput=$( ${body} 2>&1 3>&- 8>&- 9<&-)\nended $? "$output"`
    : sh`${start}\n${body} >&8 2>&1 3>&- 8>&- 9<&-\nended $?`;
}

function batch(steps: readonly Step[], plan: Plan, values: readonly Buffer[], stored: StoredState): Script {
  const libraries = new Set(["shell/batch.sh", ...resources.flatMap((resource) => resource.library ?? [])]);
  return lines([
    ...[...libraries].map((name) => new Script(asset(name))),
    ...values.map((value, i) => sh`secret_${i}=${printable(value)}`),
    sh`abandon() {\n:\n${lines(plan.cleanup)}\n}`,
    sh`exec 3>&1\nbegin ${stateDirectory}`,
    ...[...stored.checksums].map(([file, checksum]) => sh`expect ${file} ${checksum}`),
    sh`open_journal`,
    ...steps.map(frame),
  ]);
}

export function resolveSecrets(plan: Plan, secrets: Secrets): Promise<Buffer[]> {
  return Promise.all(
    plan.secrets.map(({ text, line }) => (line ? secrets.resolveLine(text, line, true) : secrets.resolve(text))),
  );
}

/** Carries out a plan as one batch. Every secret is resolved first, so that a missing one changes nothing. */
export async function runPlan(plan: Plan, run: Run): Promise<void> {
  const { session, secrets, stored, onProgress } = run;
  const steps = withBookkeeping(plan, run);
  if (steps.length === 0) return;
  const values = await resolveSecrets(plan, secrets);
  let current = -1;
  const follow = (line: string): void => {
    if (line === "@waiting") onProgress("wait for another hostc run on this host");
    if (!line.startsWith("@step ")) return;
    current = Number(line.slice("@step ".length));
    const step = steps[current];
    if (step && isSlow(step)) onProgress(step.label);
  };
  const result = await session.exec(batch(steps, plan, values, stored), follow).catch((error: unknown) => {
    if (!(error instanceof SessionLost)) throw error;
    throw new Failure(error.message, `the run goes on without it, and logs to ${stateDirectory}/journal; apply again`);
  });
  if (result.status === 0) return;
  if (result.status === outdated) throw new PlanOutdated(`${session.name} keeps changing between plan and apply`);
  const output = indent(secrets.redact(result.stderr.trim()) || "(no output)");
  const failed = steps[current];
  if (!failed) throw new Failure(`cannot start the run on ${session.name}:\n${output}`);
  throw new StepFailed(`cannot ${failed.label} on ${session.name}:\n${output}`, steps.slice(0, current));
}
