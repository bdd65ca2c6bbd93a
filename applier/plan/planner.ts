import type { HashedContent, SecretText, Triggers } from "../../generators/system/index.ts";
import { idOf } from "../../target/hash.ts";
import { allows, type Level, type Machine } from "../../target/machine.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import { emptyState, pendingDirectory, type State } from "../state/state.ts";
import {
  type Back,
  type Change,
  changesOf,
  type Plan,
  type Remark,
  type SecretUse,
  type Stage,
  type Step,
  stages,
} from "./plan.ts";

/** `began` is for a task with an undo that a run has started, even if that run was cut short. */
export type Trigger = keyof Triggers | "daemon" | "began";

type Problem = NonNullable<Remark["problem"]>;

/** A forecast as those may see it who only ask. */
type Asked<T> = {
  readonly [Key in keyof T]: T[Key] extends Map<infer K, infer V>
    ? ReadonlyMap<K, V>
    : T[Key] extends Set<infer V>
      ? ReadonlySet<V>
      : T[Key] extends (infer V)[]
        ? readonly V[]
        : T[Key];
};

export function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory === "/" ? "/" : `${directory}/`);
}

/** Collects a plan. It knows no kind of resource. */
export class Planner {
  private readonly plan: Plan = {
    steps: [],
    deferred: [],
    refused: [],
    notes: [],
    secrets: [],
    uploads: null,
    cleanup: [],
    draft: null,
    unconfirmed: "",
    state: emptyState(),
  };
  private readonly triggered: Set<string>;

  private readonly forecasts = new Map<unknown, unknown>();

  constructor(
    private readonly machine: Machine,
    pending: ReadonlySet<string>,
  ) {
    this.triggered = new Set(pending);
  }

  /** A resource tells the later ones what its steps will do through a forecast: a small class that lies beside it. */
  tell<T>(Forecast: new () => T): T {
    if (!this.forecasts.has(Forecast)) this.forecasts.set(Forecast, new Forecast());
    return this.forecasts.get(Forecast) as T;
  }

  ask<T>(Forecast: new () => T): Asked<T> {
    return this.tell(Forecast) as Asked<T>;
  }

  get state(): State {
    return this.plan.state;
  }

  step(stage: Stage, label: string, script: Script, changes: Change[] = [], back?: Back): void {
    this.plan.steps.push({ stage, label, script, changes, back });
  }

  add(step: Step): void {
    this.plan.steps.push(step);
  }

  upload(store: string, content: HashedContent): void {
    this.plan.uploads ??= { store, contents: [] };
    this.plan.uploads.contents.push(content);
  }

  change(stage: Stage, change: Change, script: Script, back?: Back): void {
    this.step(stage, `${change.action} ${change.kind} ${change.name}`, script, [change], back);
  }

  defer(kind: string, name: string, reason: string, consent?: string): void {
    this.plan.deferred.push({ kind, name, reason, ...(consent && { consent }) });
  }

  /** Defers the things, and answers true, if the target does not reach `level`. */
  lacks(level: Level, kind: string, names: readonly string[]): boolean {
    if (allows(this.machine, level)) return false;
    const reason = level === "chroot" ? "needs root rights and a Debian system" : "needs a running system";
    for (const name of names) this.defer(kind, name, reason);
    return true;
  }

  refuse(kind: string, name: string, reason: string, consent?: string): void {
    this.plan.refused.push({ kind, name, reason, ...(consent && { consent }) });
  }

  note(kind: string, name: string, reason: string): void {
    this.plan.notes.push({ kind, name, reason });
  }

  /** A note that `status` reports too. */
  warn(severity: Problem["severity"], topic: Problem["kind"], kind: string, name: string, reason: string): void {
    this.plan.notes.push({ kind, name, reason, problem: { severity, kind: topic } });
  }

  /** Records that something holds data: it is reported, and left alone, when it leaves the config. */
  holdsData(kind: string, name: string): void {
    this.state.data.set(`${kind} ${name}`, true);
  }

  needsDraft(draft: NonNullable<Plan["draft"]>): void {
    this.plan.draft = draft;
  }

  follows(unconfirmed: string): void {
    this.plan.unconfirmed = unconfirmed;
  }

  hasStep(stage?: Stage): boolean {
    return this.plan.steps.some((step) => step.stage === (stage ?? step.stage));
  }

  /** Whether a step may change what a script of this stage finds. */
  hasChangeBy(stage: Stage): boolean {
    return this.plan.steps.some(
      (step) => step.changes.length > 0 && stages.indexOf(step.stage) <= stages.indexOf(stage),
    );
  }

  hasChangeIn(...among: Stage[]): boolean {
    return this.plan.steps.some((step) => step.changes.length > 0 && among.includes(step.stage));
  }

  hasChange(wanted: (change: Change) => boolean): boolean {
    return changesOf(this.plan).some(wanted);
  }

  onFailure(script: Script): void {
    this.plan.cleanup.push(script);
  }

  /** A command that prints the secret. `printf` is built into the shell, so no argument list holds it. */
  printSecret(text: SecretText, line?: string, fault?: SecretUse["fault"]): Script {
    return new Script(`printf %b "$secret_${this.plan.secrets.push({ text, line, fault }) - 1}"`);
  }

  /** Notes that a change earns a restart or the like. The script stores that, and goes before the change. */
  trigger(triggers: readonly (readonly [Trigger, string])[]): Script {
    return lines(
      triggers.map(([kind, name]) => {
        const id = idOf(`${kind} ${name}`);
        this.triggered.add(id);
        return sh`mark ${pendingDirectory} ${id}`;
      }),
    );
  }

  isTriggered(kind: Trigger, name: string): boolean {
    return this.triggered.size > 0 && this.triggered.has(idOf(`${kind} ${name}`));
  }

  /** The script that forgets a trigger, once it has had its effect. */
  settle(kind: Trigger, name: string): Script | false {
    return this.isTriggered(kind, name) && sh`unmark ${pendingDirectory} ${idOf(`${kind} ${name}`)}`;
  }

  finish(): Plan {
    this.plan.steps.sort((a, b) => stages.indexOf(a.stage) - stages.indexOf(b.stage));
    return this.plan;
  }
}
