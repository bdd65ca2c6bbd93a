// A planner case is a host file and what a real machine answered to the storage probes. It is planned again with no machine.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { makePlan } from "../../applier/make-plan.ts";
import { data } from "../../applier/resources/data.ts";
import { mounts } from "../../applier/resources/mounts.ts";
import { datasets } from "../../applier/resources/storage/datasets.ts";
import { delegations } from "../../applier/resources/storage/delegations.ts";
import { pools } from "../../applier/resources/storage/pools.ts";
import { blockDevices, zvolContents } from "../../applier/resources/storage/stack.ts";
import { absentDevices } from "../../applier/resources/storage/waiting.ts";
import { emptyState, readState } from "../../applier/state/state.ts";
import { openOne } from "../../operations/fleet.ts";
import { connect } from "../../target/connect.ts";
import { probeMachine } from "../../target/machine.ts";
import type { Vm } from "../lab/index.ts";
import { Subject, scratchFolder, sshFlags } from "./hostc.ts";

const storage = [absentDevices, blockDevices, pools, datasets, zvolContents, mounts, delegations, data];
const tables = ["data", "formatted", "properties", "delegations"];

export interface PlannerCase {
  test: string;
  /** The lines of box.hc, and of the files that it imports. */
  files: Record<string, string[]>;
  consents: string[];
  machine: object;
  state: Record<string, [string, unknown][]>;
  /** By what was asked, in the order of asking. */
  answers: Record<string, (string | boolean)[]>;
}

async function plan(file: string, { machine, state, consents }: PlannerCase, ask) {
  const { system } = await openOne(file, {}, { report() {}, sourceOf: () => undefined });
  const session = Object.fromEntries(
    ["read", "glance", "test"].map((method) => [
      method,
      (what, script) => (script.source === "" ? "" : ask(what, script, method)),
    ]),
  );
  session.together = (start) => start();
  session.inLane = (_, start) => start();
  const stored = Object.fromEntries(Object.entries(state).map(([name, entries]) => [name, new Map(entries)]));
  const situation = { scope: "host", upgrade: false, consents, system, machine, lockedIds: new Map() };
  return makePlan({ ...situation, state: { ...emptyState(), ...stored }, session }, new Set(), storage);
}

export function replay(recorded: PlannerCase) {
  const files = Object.entries(recorded.files).map(([name, lines]) => [name, lines.join("\n")]);
  const file = join(scratchFolder(Object.fromEntries(files)), "box.hc");
  const left = structuredClone(recorded.answers);
  return plan(file, recorded, async (what) => {
    if (!left[what]?.length) throw new Error(`the case has no answer to "${what}"; record it again`);
    return left[what].shift();
  });
}

/** With HOSTC_RECORD, each plan or apply that has something to say about storage leaves a case in that folder. */
export class RecordedSubject extends Subject {
  private readonly seen = new Set<string>();

  constructor(
    private readonly name: string,
    private readonly vm: Vm,
  ) {
    super(sshFlags(vm));
  }

  override async run(command: string[], source?: string) {
    if (source !== undefined) writeFileSync(join(this.folder, this.file), source);
    if (process.env.HOSTC_RECORD && /^(plan|apply)$/.test(command[0]))
      await this.record(process.env.HOSTC_RECORD, command);
    return super.run(command);
  }

  private async record(folder: string, command: string[]) {
    const file = join(this.folder, this.file);
    const names = readdirSync(this.folder, { recursive: true, encoding: "utf8" }).filter((name) =>
      name.endsWith(".hc"),
    );
    const ending = new AbortController();
    const endpoint = { user: "root", host: this.vm.alias, port: null, configFile: this.vm.sshConfig, options: [] };
    const connection = await connect({ type: "ssh", endpoint }, ending.signal);
    const { state } = await readState(connection.session, false);
    const recorded: PlannerCase = {
      test: expect.getState().currentTestName?.split(" > ").at(-1) ?? "the start",
      files: Object.fromEntries(names.map((name) => [name, readFileSync(join(this.folder, name), "utf8").split("\n")])),
      consents: command.filter((_, i) => command[i - 1] === "--consent"),
      machine: await probeMachine(connection),
      state: Object.fromEntries(tables.map((name) => [name, [...state[name]]])),
      answers: {},
    };
    const { steps, refused, deferred, notes } = await plan(file, recorded, async (what, script, method) => {
      recorded.answers[what] ??= [];
      const place = recorded.answers[what].push("") - 1;
      recorded.answers[what][place] = await connection.session[method](what, script);
      return recorded.answers[what][place];
    }).finally(() => ending.abort());
    const outcome = JSON.stringify([steps.map(({ changes }) => changes), refused, deferred, notes]);
    if (this.seen.has(outcome)) return;
    this.seen.add(outcome);
    mkdirSync(folder, { recursive: true });
    const name = `${this.name}-${String(this.seen.size).padStart(2, "0")}.json`;
    writeFileSync(join(folder, name), `${JSON.stringify(recorded, null, 1)}\n`);
  }
}
