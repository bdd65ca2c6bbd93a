import type { HashedContent, SecretText, Triggers } from "../../generators/system/index.ts";
import { idOf } from "../hash.ts";
import { allows, type Level, type Machine } from "../machine.ts";
import { lines, Script, sh } from "../shell/script.ts";
import { emptyState, pendingDirectory, type State } from "../state.ts";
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

export interface Ids {
  users: Map<string, { uid: number; gid: number }>;
  groups: Map<string, number>;
}

export function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory === "/" ? "/" : `${directory}/`);
}

/** Collects a plan, and what each resource has to tell the ones that are planned after it. */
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

  /** The accounts as they will be, apart from those that packages bring. */
  readonly ids: Ids = { users: new Map(), groups: new Map() };
  /** The homes and shells of the accounts that the config sets them for. */
  readonly homes = new Set<string>();
  readonly shells = new Map<string, string>();
  /** Packages are installed in this run, and may bring users, groups and units that the facts lack. */
  installsPackages = false;
  removesPackages = false;
  /** The units of the packages that this run removes. */
  readonly leavingUnits = new Set<string>();
  /** Block devices that an earlier step makes, or opens. One that is opened was made before, and may hold anything. */
  readonly devices = new Map<string, { opened: boolean; size?: number }>();
  /** Those that an earlier step makes larger, with the new size where that is known. */
  readonly grownDevices = new Map<string, number | undefined>();
  /** Those that are declared, and neither there nor coming. */
  readonly absentDevices = new Set<string>();
  /** The path by which each disk was first declared, by the kernel's name for it. */
  readonly diskNodes = new Map<string, string>();
  /** The declared datasets that exist, or will. */
  readonly datasets = new Set<string>();
  /** Pools that an earlier step makes or imports. */
  readonly comingPools = new Map<string, "created" | "imported">();
  /** Places that get a new mount in this run, so that the facts beneath them do not hold. */
  readonly covered: string[] = [];
  /** Places that ought to be mounted and cannot be, where nothing may be written. */
  readonly unavailable: string[] = [];
  /** The mount units that are already planned for. */
  readonly mountUnits = new Set<string>();
  /** A mount unit starts before the other files are written, so the files of units have to come first. */
  startsMounts = false;
  /** The system's pool, while it runs on its reserve. */
  fullPool: string | undefined;

  constructor(
    private readonly machine: Machine,
    pending: ReadonlySet<string>,
  ) {
    this.triggered = new Set(pending);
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

  needsDraft(from: number, number: number): void {
    this.plan.draft = { from, number };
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

  /** The size that this run gives a device, where it gives one and that is known. */
  sizeOf(device: string): number | undefined {
    return this.devices.get(device)?.size ?? this.grownDevices.get(device);
  }

  isCovered(path: string): boolean {
    return this.covered.some((place) => isWithin(path, place));
  }

  isUnavailable(path: string): boolean {
    return this.unavailable.some((place) => isWithin(path, place));
  }

  finish(): Plan {
    this.plan.steps.sort((a, b) => stages.indexOf(a.stage) - stages.indexOf(b.stage));
    return this.plan;
  }
}
