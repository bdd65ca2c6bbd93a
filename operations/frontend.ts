// All that an operation says to its user, or asks. cli/ implements this for a terminal, and library/ for a program.
import type { SecretSource } from "../target/secrets/source.ts";
import type { HostReports } from "./apply/reports.ts";
import type { Reporter } from "./fleet.ts";
import type { HostPlan } from "./plan-report.ts";
import type { Replicas } from "./restore/peers.ts";

export type HostState = "working" | "failed" | "waiting" | "done";

export interface Timing {
  name: string;
  seconds: number;
}

/** Text is plain, and may hold anything that a host has said. */
export type Event =
  /** What is under way. */
  | { type: "progress"; text: string }
  /** What the user should know, and that is no part of the result. */
  | { type: "notice"; text: string }
  /** Something has been done. */
  | { type: "result"; text: string }
  /** Fields of the result as data, given at once so that they outlast a later failure. */
  | { type: "data"; fields: Record<string, unknown> }
  /** A failure that does not end the operation. One that does is thrown. */
  | { type: "error"; error: unknown; host?: string }
  /** Where a host stands. It matters only until the next. `logsIn`: a login that began before `watch` may have questions. */
  | { type: "state"; host: string; state: HostState; text: string; logsIn?: boolean }
  /** A host has started a step that may take a while. With `lasting`, it has said something that must stay in sight. */
  | { type: "step"; host: string; text: string; lasting?: boolean }
  /** How far that step has come. */
  | { type: "detail"; host: string; text: string }
  /** What a host would do if hostc ended now, to complete "the host …". Null once its run is over. */
  | { type: "outlook"; host: string; text: string | null }
  | { type: "plan"; plan: HostPlan }
  /** The plans of one run, which may have much in common. */
  | { type: "plans"; plans: readonly HostPlan[] }
  /** A plan that was told before, and that the next question is about. */
  | { type: "confirming"; plan: HostPlan }
  /** How a run over hosts has ended for each. */
  | { type: "outcomes"; hosts: HostReports }
  /** `all` is for every snapshot, and not only the newest. */
  | { type: "replicas"; replicas: Replicas["byDataset"]; all: boolean }
  | { type: "timings"; phases: readonly Timing[] };

export interface Frontend extends Reporter, Pick<SecretSource, "ask" | "lendTerminal"> {
  notify(event: Event): void;
  /** Runs work on these hosts, whose `state` and `step` events may be shown live meanwhile. */
  watch<T>(hosts: readonly string[], work: () => Promise<T>): Promise<T>;
  /** Whether they are shown so at present. Only then are `detail` events worth their cost. */
  readonly isLive?: boolean;
  /** Throws if nobody could answer `confirm`. `verb` names what would be confirmed. */
  requireUser(verb: string): void;
  confirm(question: string): Promise<boolean>;
  /** Comes before the logins to this many hosts, for each of which ssh may have questions. */
  expectLogins(count: number): Promise<void>;
  /** Whether a login may be waiting for the user, and so is not to be given up. */
  mayBeAsking(): boolean;
}
