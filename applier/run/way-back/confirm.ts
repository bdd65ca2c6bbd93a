// After a run: a new login, over which the way back is disarmed, or else word of what the host has done about it.
import { setTimeout as sleep } from "node:timers/promises";
import { asset } from "../../../target/assets.ts";
import { type Connection, connect, describeTarget, type MachineTarget } from "../../../target/connect.ts";
import { Failure, messageOf } from "../../../target/failure.ts";
import type { Result } from "../../../target/session.ts";
import { lines, Script, sh } from "../../../target/shell/script.ts";
import type { SshEndpoint } from "../../../target/ssh.ts";
import { stateDirectory } from "../../state/state.ts";
import { wayBackLibrary } from "./arm.ts";

export interface Confirmation {
  /** Gives way to the new login, which is known to work. */
  connection: Connection;
  waysIn(): MachineTarget[];
  ways: string;
  way: string;
  seconds: number;
  onProgress(message: string): void;
}

/** The host is as it was before the run, except for what cannot be undone. */
export class WentBack extends Failure {
  /** `trouble` completes "could not …". */
  constructor(
    reason: string,
    readonly trouble: readonly string[],
  ) {
    super(reason);
  }
}

const loginSeconds = 45;

const answers = { running: 80, finished: 81, undone: 82, overtaken: 83, stuck: 84 } as const;

function withLibraries({ ways, way }: Confirmation, script: Script): Script {
  const libraries = ["applier/run/batch.sh", wayBackLibrary].map((name) => new Script(asset(name)));
  return lines([
    ...libraries,
    sh`ways=${ways} way=${way} state=${stateDirectory}\ntrap : HUP PIPE\nexec 9<"$state"`,
    script,
  ]);
}

/** Ends with one of `answers`, unless the run is the one that waits to be confirmed. The caller holds the lock. */
function requireWaiting(giveUp: string | null): Script {
  return sh`read_armed
reason=${giveUp ?? ""}
if [ "\${armed%% *}" = "\${way##*/}" ]; then
  [ -e "$way/finished" ] || reason='the run was cut short'
  # What answers after a reboot may be another generation, and proves nothing about this one.
  same_boot || reason='the host rebooted before it was confirmed'
  [ -z "$reason" ] || { go_back "$reason" >&2 || exit ${answers.stuck}; armed=; }
fi
if [ -z "$armed" ] && [ -e "$ways/undone" ]; then cat "$ways/undone"; rm "$ways/undone"; exit ${answers.undone}; fi
[ "\${armed%% *}" = "\${way##*/}" ] || exit ${answers.overtaken}`;
}

/** `cause` is what a failed login said. */
function outcomeOf({ status, stdout, stderr }: Result, name: string, cause: string): Failure | undefined {
  const [reason = "", ...trouble] = stdout.trim().split("\n");
  if (status === answers.undone) return new WentBack(cause ? `${reason}: ${cause}` : reason, trouble);
  if (status === answers.stuck)
    return new Failure(`${name} cannot put everything back yet, and keeps trying:\n${stderr.trim()}`);
  if (status !== answers.overtaken) return undefined;
  return new Failure(`this run is no longer the one that ${name} waits for`, "another has taken it over; apply again");
}

/** Has the host go back at once, over a connection that is still open. Undefined if that does not answer. */
export async function giveUp(confirmation: Confirmation, reason: string, cause = ""): Promise<Failure | undefined> {
  const { session } = confirmation.connection;
  const waiting = new AbortController();
  const alive = await Promise.race([
    session.exec(sh`:`).then(
      () => true,
      () => false,
    ),
    sleep(5000, false, { signal: waiting.signal }),
  ]);
  waiting.abort();
  if (!alive) return undefined;
  const script = withLibraries(confirmation, sh`flock 9\n${requireWaiting(reason)}`);
  return session.exec(script).then(
    (result) => outcomeOf(result, session.name, cause),
    () => undefined,
  );
}

interface Visit {
  result: Result;
  connection: Connection;
  close(): void;
}

/** Runs a script over a connection of its own. A shared one would prove only that an old login still stands. */
async function visit(
  { connection: { ending }, way }: Confirmation,
  target: MachineTarget,
  script: Script,
  more: string[] = [],
): Promise<Visit> {
  const apart = ({ options, configured = [], ...rest }: SshEndpoint): SshEndpoint => ({
    ...{ ...rest, configured },
    options: ["ControlPath=none", ...more, ...options, ...configured, "ConnectTimeout=15"],
  });
  const own: MachineTarget = target.type === "ssh" ? { ...target, endpoint: apart(target.endpoint) } : target;
  const closing = new AbortController();
  const close = (): void => closing.abort();
  ending.addEventListener("abort", close);
  // A login can also hang after it has connected, in PAM, in sudo or at a prompt.
  const deadline = setTimeout(close, loginSeconds * 1000);
  try {
    const connection = await connect(own, closing.signal, undefined, false).finally(() => clearTimeout(deadline));
    // The watchdog waits for as long as this login holds the lock, up to a limit.
    const hold = sh`if [ -e ${way}/script ] && command exec 5<${way}/script; then flock --shared 5; fi`;
    connection.session.define(hold).catch(() => {});
    return { result: await connection.session.exec(script), connection: { ...connection, target, ending }, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** Resolves once another login sees that the run is over. The run's own connection may never learn of it. */
export async function overElsewhere(confirmation: Confirmation, signal: AbortSignal): Promise<void> {
  const script = withLibraries(confirmation, sh`flock -n 9 || exit ${answers.running}`);
  for (let pause = 10_000; ; pause = Math.min(60_000, pause * 1.5)) {
    await sleep(pause, undefined, { signal });
    for (const target of confirmation.waysIn()) {
      const seen = await visit(confirmation, target, script, ["BatchMode=yes"]).catch(() => undefined);
      seen?.close();
      if (seen?.result.status === 0) return;
      if (seen) break;
    }
  }
}

const refusals = /Permission denied|Host key verification failed|cannot get root rights/;

/**
 * Puts a new login in the place of the connection, which stays open. `seenToEnd` says that the run was over before this is called; a login that
 * may be older than the run's last step proves nothing, and only finds out how the run went.
 */
export async function logInAgain(confirmation: Confirmation, seenToEnd: boolean): Promise<void> {
  const { connection, seconds, onProgress } = confirmation;
  const { name } = connection.session;
  const look = sh`flock -n 9 || { flock -w 20 9; exit ${answers.running}; }\n${requireWaiting(null)}\nexit ${answers.finished}`;
  const arrive = sh`flock 9\n${requireWaiting(null)}`;
  let [over, since, refused, mayGiveUp] = [seenToEnd, Date.now(), 0, seenToEnd];
  let cause = "";
  for (let pause = 500; ; pause = Math.min(8000, pause * 2)) {
    const errors: string[] = [];
    let seen: Visit | undefined;
    for (const target of confirmation.waysIn()) {
      seen ??= await visit(confirmation, target, withLibraries(confirmation, over ? arrive : look)).catch(
        (error: unknown) => {
          if (!(error instanceof Failure) || connection.ending.aborted) throw error;
          errors.push(messageOf(error));
          return undefined;
        },
      );
    }
    if (seen?.result.status === answers.running || seen?.result.status === answers.finished) {
      [over, since] = [seen.result.status === answers.finished, Date.now()];
      seen.close();
      continue;
    }
    if (seen) {
      const outcome = outcomeOf(seen.result, name, cause);
      if (describeTarget(seen.connection.target) !== name)
        onProgress(`reached as ${describeTarget(seen.connection.target)}`);
      Object.assign(connection, seen.connection);
      if (outcome) throw outcome;
      if (seen.result.status !== 0) throw connection.session.failure("confirm the run", seen.result);
      return;
    }

    if (cause === "") onProgress("no new login gets in yet");
    cause = errors[0] ?? cause;
    // sshd shuts out a client that fails often, which would then keep the user out too.
    refused += errors.every((error) => refusals.test(error)) ? 1 : 0;
    const waited = (Date.now() - since) / 1000;
    if (mayGiveUp && (refused >= 2 || waited > seconds / 2)) {
      mayGiveUp = false;
      const outcome = await giveUp(confirmation, "no new login gets in", cause);
      if (outcome) throw outcome;
    }
    if (waited > seconds + 60) {
      throw new Failure(
        `${name} does not answer: ${cause}`,
        `it undoes this run by itself, ${seconds} s after the last step or when it boots; then apply again`,
      );
    }
    await sleep(refused >= 2 ? 15_000 : pause);
  }
}

/** Answers with the result of `afterwards`, which runs under the same lock. */
export async function disarm(confirmation: Confirmation, afterwards: Script): Promise<Result> {
  const { session } = confirmation.connection;
  const script = sh`flock 9\n${requireWaiting(null)}\ndisarm || exit\n${afterwards}`;
  const result = await session.exec(withLibraries(confirmation, script)).catch((error: unknown) => {
    throw new Failure(messageOf(error), "the host undoes this run unless the confirmation has reached it; apply again");
  });
  const outcome = outcomeOf(result, session.name, "");
  if (outcome) throw outcome;
  return result;
}

/** Why one more login fails, if it does. */
export function tryLogin(confirmation: Confirmation): Promise<string | undefined> {
  return visit(confirmation, confirmation.connection.target as MachineTarget, sh`:`).then(
    ({ close }) => void close(),
    (error: unknown) => `no new login gets in: ${messageOf(error)}`,
  );
}
