import { setMaxListeners } from "node:events";
import pLimit from "p-limit";
import type { Host } from "../../compiler/index.ts";
import type { MachineTarget } from "../../target/connect.ts";
import { UsageError } from "../../target/failure.ts";
import { runAsRoot, type Stream } from "../../target/root-program.ts";
import { loginSilenceLimit, type Pace } from "../apply/pace.ts";
import { Connections } from "../connections.ts";
import { type ErrorReport, errorReportOf } from "../error-report.ts";
import { type Fleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { requireOneHost, type TargetOptions } from "../targets.ts";

export type ExecOptions = FleetOptions & Omit<TargetOptions, "root"> & Pace;

export interface Executed {
  /** Null if the host was not reached, or was lost; `error` then says why. */
  status: number | null;
  stdout: string;
  stderr: string;
  error?: ErrorReport;
}

/** Takes output as it arrives, which is then not in the result. */
export interface Reader {
  /** Comes first, with the names of all hosts. */
  start(hosts: readonly string[]): void;
  /** More output waits for the promise, if one is returned. */
  write(host: string, stream: Stream, bytes: Buffer): Promise<unknown> | undefined;
  /** That host has no more output. */
  end(host: string): void;
  /** Nobody reads any more, so the connections are dropped. */
  left: AbortSignal;
}

/** Of the config, it evaluates only how to reach the hosts. One that fails does not stop the others. */
export async function execOn(
  fleet: Fleet,
  words: readonly string[],
  options: ExecOptions,
  frontend: Frontend,
  reader?: Reader,
): Promise<Map<string, Executed>> {
  requireOneHost(options, fleet.hosts.length);
  await frontend.expectLogins(fleet.hosts.length);
  const connections = new Connections(options, frontend);
  const ending = reader?.left ?? new AbortController().signal;
  setMaxListeners(0, ending);
  reader?.start(fleet.hosts.map(({ name }) => name));

  const run = async (host: Host): Promise<[string, Executed]> => {
    const { name } = host;
    const kept: Record<Stream, Buffer[]> = { stdout: [], stderr: [] };
    const onOutput = (stream: Stream, bytes: Buffer): Promise<unknown> | undefined =>
      reader ? reader.write(name, stream, bytes) : void kept[stream].push(bytes);
    const text = (stream: Stream): string => Buffer.concat(kept[stream]).toString();
    try {
      const target = connections.targetOf(host, fleet) as MachineTarget;
      const loginLimit = loginSilenceLimit(options, frontend);
      const status = await runAsRoot(target, words, { onOutput, loginLimit, ending }).finally(() => reader?.end(name));
      return [name, { status, stdout: text("stdout"), stderr: text("stderr") }];
    } catch (error) {
      if (error instanceof UsageError) throw error;
      if (!ending.aborted) frontend.notify({ type: "error", error, host: name });
      return [name, { status: null, stdout: text("stdout"), stderr: text("stderr"), error: errorReportOf(error) }];
    }
  };
  return new Map(await pLimit(options.parallel).map(fleet.hosts, run));
}

/** Runs a program as root on each host, side by side, with exactly these words. */
export async function exec(
  paths: string[],
  words: readonly string[],
  options: ExecOptions,
  frontend: Frontend,
  reader?: Reader,
): Promise<Map<string, Executed>> {
  if (!words[0]) throw new UsageError("there is no command to run", "put it after `--`: hostc exec hosts/ -- uptime");
  if (words.some((word) => word.includes("\0"))) throw new UsageError("a command's word cannot hold a NUL");
  return execOn(await openFleet(paths, options, frontend), words, options, frontend, reader);
}
