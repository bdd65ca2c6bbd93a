import pLimit from "p-limit";
import { type Diagnostic, DiagnosticError, distinctDiagnostics } from "../../lang/diagnostic.ts";
import type { HostReports } from "../apply/reports.ts";
import type { Event, Frontend } from "../frontend.ts";
import type { ApplyOptions, HostPlan } from "./types.ts";

export function planOf({ changes, deferred, refused, notes }: HostPlan): HostPlan {
  return { changes, deferred, refused, notes };
}

/** Keeps what an operation tells, and hands its questions to a program's functions, one at a time. */
export class LibraryFrontend implements Frontend {
  hosts: HostReports = new Map();
  readonly errors = new Map<string, unknown>();
  private readonly reported: Diagnostic[] = [];
  private readonly toConfirm = new Map<string, HostPlan>();
  private readonly oneAtATime = pLimit(1);

  constructor(private readonly options: Pick<ApplyOptions, "ask" | "confirm" | "onStep">) {}

  get diagnostics(): Diagnostic[] {
    return distinctDiagnostics(this.reported);
  }

  /** Faults in the files become diagnostics, and there is then no result. */
  async unlessFaulty<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      this.report(error.diagnostics);
      return undefined;
    }
  }

  sourceOf(): undefined {}

  report(diagnostics: readonly Diagnostic[]): void {
    this.reported.push(...diagnostics);
  }

  notify(event: Event): void {
    if (event.type === "outcomes") this.hosts = event.hosts;
    if (event.type === "confirming") this.toConfirm.set(event.plan.host, planOf(event.plan));
    if (event.type === "step") this.tellStep(event.host, event.text);
    if (event.type !== "error") return;
    if (event.error instanceof DiagnosticError) this.report(event.error.diagnostics);
    if (event.host !== undefined) this.errors.set(event.host, event.error);
  }

  watch<T>(_: readonly string[], work: () => Promise<T>): Promise<T> {
    return work();
  }

  requireUser(): void {}

  confirm(): Promise<boolean> {
    const plans = Object.fromEntries(this.toConfirm);
    this.toConfirm.clear();
    return this.oneAtATime(() => this.options.confirm?.(plans) ?? false);
  }

  ask(question: string): Promise<string> {
    return this.oneAtATime(
      () => this.options.ask?.(question) ?? Promise.reject(new Error("pass `ask` to answer this")),
    );
  }

  async expectLogins(): Promise<void> {}

  mayBeAsking(): boolean {
    return false;
  }

  /** A step is told while the host's answer is being read, and a fault of the program must not cut that run short. */
  private tellStep(host: string, step: string): void {
    try {
      this.options.onStep?.(host, step);
    } catch (error) {
      process.emitWarning(error instanceof Error ? error : String(error));
    }
  }
}
