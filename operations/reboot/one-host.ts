// One host's reboot, from the wait for a good moment to its health afterwards.
import { setTimeout as sleep } from "node:timers/promises";
import { type Generations, readGenerations } from "../../applier/generations/records.ts";
import type { Connection } from "../../target/connect.ts";
import { Failure, indent, messageOf } from "../../target/failure.ts";
import { bootsGenerations, type Machine, probeMachine } from "../../target/machine.ts";
import { type Session, SessionLost } from "../../target/session.ts";
import { unlockingOf } from "../unlock/access.ts";
import { unlock } from "../unlock/unlock.ts";
import { readBootId, readSymptoms, rebootUnlessBusy } from "./ask-host.ts";
import { type Candidate, findUnlocker, requireNothingLost } from "./preflight.ts";

export interface Course extends Candidate {
  /** A new login each time. */
  logIn(): Promise<Connection>;
  /** Patterns for the services that must not be cut short. */
  jobs: readonly string[];
  /** In seconds: for a good moment, and for the host to come back. */
  wait: number;
  timeout: number;
  onProgress(message: string): void;
}

const pauseMs = 3000;

/** A host that goes down may end the connection, or only fall silent. */
async function goDown(session: Session, { jobs, wait, onProgress }: Course): Promise<void> {
  const deadline = Date.now() + wait * 1000;
  for (let said = ""; ; ) {
    const obstacles = await session
      .within({ seconds: 60 }, () => rebootUnlessBusy(session, jobs))
      .catch((error: unknown) => (error instanceof SessionLost ? [] : Promise.reject(error)));
    if (obstacles.length === 0) return;
    const text = obstacles.join(", and ");
    if (Date.now() >= deadline)
      throw new Failure(`it was not rebooted, since ${text}`, "try again later, or give it longer with --wait");
    if (text !== said) onProgress(`wait, since ${text}`);
    said = text;
    await sleep(pauseMs);
  }
}

async function awaitLogin(course: Course, before: string, help: string): Promise<Connection> {
  const deadline = Date.now() + course.timeout * 1000;
  for (;;) {
    let cause = "it has not gone down";
    try {
      const connection = await course.logIn();
      const { session } = connection;
      if ((await session.within({ seconds: 30 }, () => readBootId(session))) !== before) return connection;
      session.close();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      cause = messageOf(error);
    }
    if (Date.now() > deadline) throw new Failure(`it is not back after ${course.timeout} s:\n${indent(cause)}`, help);
    await sleep(pauseMs);
  }
}

function fallbacks(before: Generations, after: Generations): string[] {
  if (after.booted !== before.default) return [`it runs generation ${after.booted}, and not ${before.default}`];
  const wasFailed = before.all.find(({ number }) => number === before.default)?.bootFiles === "failed";
  return [
    ...(after.default === before.default ? [] : [`it has given up generation ${before.default}`]),
    ...([0, after.booted].includes(after.bootedFiles) || wasFailed
      ? []
      : [`it runs on the kernel of generation ${after.bootedFiles}`]),
  ];
}

function generationsOf(session: Session, machine: Machine): Promise<Generations> | undefined {
  return bootsGenerations(machine) ? readGenerations(session, machine) : undefined;
}

/** Answers with what was wrong with the host before, and still is. Anything else that is wrong is a failure. */
export async function rebootHost(course: Course): Promise<string[]> {
  const { access, timeout, onProgress } = course;
  onProgress("check its health");
  const first = await course.logIn();
  const machine = await probeMachine(first);
  const [boot, known, before] = await Promise.all([
    readBootId(first.session),
    readSymptoms(first.session, access.system, timeout),
    generationsOf(first.session, machine),
  ]);
  // Earlier batches have taken time, in which data may have come and a Tang server may have gone.
  await requireNothingLost(course, first, machine);
  const unlocker = await findUnlocker(course, first, machine);
  onProgress("reboot");
  await goDown(first.session, course);

  if (unlocker === "dropbear")
    await unlock({ ...unlockingOf(access), seconds: timeout, rebooting: true, endingBoot: boot, onProgress });
  else onProgress(unlocker === "console" ? "wait for the passphrase at its console" : "wait for the host");
  const help = "look at its console; if it waits for its passphrase, run `hostc unlock`";
  const { session } = await awaitLogin(course, boot, help);
  onProgress("wait for its health");
  const symptoms = await readSymptoms(session, access.system, timeout);
  const after = await generationsOf(session, machine);
  const harm = [
    ...(before && after ? fallbacks(before, after) : []),
    ...symptoms.filter((each) => !known.includes(each)),
  ];
  if (harm.length > 0) throw new Failure(`it is back, but ${harm.join("; ")}`, "see `hostc status` and `hostc logs`");
  return symptoms;
}
