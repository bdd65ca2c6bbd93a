// Steps as one script, and what its result says about them.
import type { System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import type { Connection } from "../../target/connect.ts";
import { Failure, indent } from "../../target/failure.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import { type Result, SessionLost } from "../../target/session.ts";
import { lines, printable, Script, sh } from "../../target/shell/script.ts";
import type { Plan, Step } from "../plan/plan.ts";
import { resources } from "../resources/index.ts";
import { type State, type StoredState, serializeState, stateDirectory, stateFile, unionOf } from "../state/state.ts";
import { aptProgressOf, followingApt } from "./apt-progress.ts";

/** Another run changed the host after this one's plan was made. Nothing was done. */
export class PlanOutdated extends Failure {}

/** Hears more of a run than its slow steps. */
export interface Watcher {
  /** What the user should still be able to read after the run. */
  notice(text: string): void;
  /** Work that is mostly over too soon to be worth a line. */
  activity(text: string): void;
  /** How far the present step has come. Without this, apt is not asked. */
  detail?: ((text: string) => void) | undefined;
}

export interface Run {
  connection: Connection;
  system: System;
  stored: StoredState;
  secrets: Secrets;
  /** The directory of the way back, on a host that is running. */
  ways: string | null;
  /** Whether to arm it. `previous` reads what the host was last converged to. */
  wayBack: false | { previous(): Promise<System | null> };
  onProgress(message: string): void;
  watcher?: Watcher | undefined;
  /** Told what the host would do if hostc ended now. Completes "the host …". */
  onOutlook?: ((outlook: string) => void) | undefined;
  /** An earlier batch of this run has waited for the turn. */
  hasTurn?: boolean;
}

/** Without `stored`, a batch does not depend on the state. */
type BatchRun = Omit<Run, "stored"> & { stored: StoredState | null };

/** The exit status of a script that finds the host changed since the plan. */
export const outdated = 75;

/** A step failed. The steps in `done` stand. */
export class StepFailed extends Failure {
  constructor(
    message: string,
    readonly done: readonly Step[],
    help = "the steps before it are done; fix the cause and apply again",
  ) {
    super(message, help);
  }
}

function frame({ stage, label, script, back }: Step, index: number, tellsApt: boolean): Script {
  const start = sh`started ${index} ${label.replace(/\p{Cc}/gu, " ")}`;
  const body = sh`(\nset -e\n${script}\n)`;
  const logged = sh`${body} >&8 2>&1 3>&- 5<&- 6>&- 7>&- 8>&- 9<&-`;
  // What a task prints, or a failed unit has logged, may hold its secrets too.
  return stage === "units" || back?.task || /\$secret_\d/.test(script.source)
    ? sh`${start}\noutput=$( ${body} 2>&1 3>&- 5<&- 6>&- 7>&- 8>&- 9<&-)\nended $? "$output"`
    : sh`${start}\n${tellsApt ? followingApt(stage, logged) : logged}\nended $?`;
}

export function framed(steps: readonly Step[], tellsApt = false): Script {
  return lines(steps.map((step, index) => frame(step, index, tellsApt)));
}

/** What a batch starts with. */
export function preamble(secrets: readonly Buffer[]): Script {
  const libraries = new Set(["applier/run/batch.sh", ...resources.flatMap((resource) => resource.library ?? [])]);
  return lines([
    ...[...libraries].map((name) => new Script(asset(name))),
    ...secrets.map((value, i) => sh`secret_${i}=${printable(value)}`),
  ]);
}

/** The number of the step that a line of progress announces. */
export function stepOf(line: string): number | undefined {
  return line.startsWith("@step ") ? Number(line.slice("@step ".length)) : undefined;
}

/** apt names the cause last, after its progress. */
function errorsFirst(output: string): string {
  const all = output.split("\n");
  const isError = (line: string): boolean => line.startsWith("E: ");
  return [...all.filter(isError), ...all.filter((line) => !isError(line))].join("\n");
}

export function failureOf(result: Result, steps: readonly Step[], place: string, secrets: Secrets): Failure {
  const current =
    result.stdout
      .split("\n")
      .flatMap((line) => stepOf(line) ?? [])
      .at(-1) ?? -1;
  const output = indent(errorsFirst(secrets.redact(result.stderr.trim())) || "(no output)");
  const failed = steps[current];
  if (!failed) return new Failure(`cannot start the run on ${place}:\n${output}`);
  return new StepFailed(`cannot ${failed.label} on ${place}:\n${output}`, steps.slice(0, current));
}

/** The steps between a state that covers whatever they may leave behind, and the final one. */
export function withBookkeeping(steps: readonly Step[], final: State, { system, stored }: Run): Step[] {
  const host = system.host.stem;
  let written = serializeState(stored.host ?? host, stored.state, stored);
  // The first change to a host also puts its name there.
  if (steps.length > 0 && stored.checksums.get(stateFile) === "none") written.delete(stateFile);
  const save = (state: State): Step[] => {
    const files = serializeState(host, state, stored);
    const changed = [...files].filter(([file, text]) => written.get(file) !== text);
    written = files;
    return changed.map(([file, text]) => {
      const script = sh`printf %s ${text} | replace ${file} 600`;
      return { stage: "stop", label: `write ${file}`, script, changes: [] };
    });
  };
  if (steps.length === 0) return save(final);
  return [...save(unionOf(stored.state, final)), ...steps, ...save(final)];
}

function isSlow({ stage, changes }: Step): boolean {
  return stage === "download" || changes.some(({ kind }) => !["file", "link", "directory"].includes(kind));
}

export function resolveSecrets(plan: Plan, secrets: Secrets): Promise<Buffer[]> {
  return Promise.all(
    plan.secrets.map(async ({ text, line, fault }) => {
      const value = await (line ? secrets.resolveLine(text, line, true) : secrets.resolve(text));
      const reason = fault?.(value.toString());
      if (reason) throw new Failure(`${line} ${reason}`);
      return value;
    }),
  );
}

interface Batch {
  steps: readonly Step[];
  /** This run's directory under the way back, or "". */
  way: string;
  onLine?(line: string): void;
}

/** Every secret is resolved first, so that a missing one changes nothing. */
export async function runBatch(plan: Plan, run: BatchRun, { steps, way, onLine }: Batch): Promise<Result> {
  const { connection, system, stored, secrets, ways, hasTurn, onProgress, watcher } = run;
  const { session } = connection;
  const hostKeys = [
    "/etc/ssh/ssh_host_ed25519_key",
    ...system.keys.filter(({ name }) => name === "host").map(({ path }) => path),
  ];
  const tellKeys = way !== "" && sh`tell_keys ${hostKeys.map((path) => `${path}.pub`)}`;
  const script = lines([
    preamble(await resolveSecrets(plan, secrets)),
    sh`ways=${ways ?? ""} way=${way}`,
    sh`abandon() {\n:\n${lines(plan.cleanup)}\n[ -z "$way" ] || go_back "it could not $label"\n}`,
    sh`exec 3>&1\n${ways === null || hasTurn ? [] : "await_turn"}\nbegin ${stateDirectory}`,
    ...[...(stored?.checksums ?? [])].map(([file, checksum]) => sh`expect ${file} ${checksum}`),
    ways !== null && sh`read_armed\n[ "$armed" = ${plan.unconfirmed} ] || exit ${outdated}`,
    plan.unconfirmed !== "" && sh`take_over`,
    plan.unconfirmed !== "" && way === "" && sh`disarm || exit`,
    sh`open_journal ${hasTurn ? "more" : []}`,
    tellKeys,
    framed(steps, watcher?.detail !== undefined),
    tellKeys,
    sh`tell_notices`,
    way !== "" && sh`: >"$way/finished"`,
  ]);
  // The shell holds the turn, so that it outlasts the batch and ends with the connection.
  if (ways !== null && !hasTurn) session.define(sh`exec 6>/run/hostc.turn`).catch(() => {});
  const result = await session.exec(script, (line) => {
    if (line === "@waiting") onProgress("wait for another hostc run on this host");
    if (line.startsWith("@notice ")) (watcher?.notice ?? onProgress)(line.slice("@notice ".length));
    const step = steps[stepOf(line) ?? -1];
    if (step && isSlow(step)) onProgress(step.label);
    else if (step) watcher?.activity(step.label);
    const detail = aptProgressOf(line);
    if (detail) watcher?.detail?.(detail);
    onLine?.(line);
  });
  if (result.status === 0) watcher?.activity("verify");
  if (result.status === outdated) throw new PlanOutdated(`${session.name} keeps changing between plan and apply`);
  return result;
}

/** Runs steps that nothing will undo. */
export async function doOpenly(plan: Plan, run: BatchRun, steps: readonly Step[]): Promise<void> {
  run.onOutlook?.("finishes the steps that it has; apply again to have them verified");
  const result = await runBatch(plan, run, { steps, way: "" }).catch((error: unknown) => {
    if (!(error instanceof SessionLost)) throw error;
    throw new Failure(error.message, `the run goes on without it, and logs to ${stateDirectory}/journal; apply again`);
  });
  if (result.status !== 0) throw failureOf(result, steps, run.connection.session.name, run.secrets);
}
