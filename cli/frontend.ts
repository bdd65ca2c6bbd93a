import type { Diagnostic } from "../lang/diagnostic.ts";
import type { Event, Frontend } from "../operations/frontend.ts";
import type { HostPlan } from "../operations/plan-report.ts";
import { Board, canDraw } from "./board.ts";
import { setOutlook } from "./interrupt.ts";
import { harmless, type Output } from "./output.ts";
import { showPlans } from "./show-plan.ts";
import { summarizePlans } from "./show-question.ts";
import { showReplicas } from "./show-replicas.ts";
import { showSummary, showTimings, summaryOf } from "./show-summary.ts";
import { isTerminal } from "./streams.ts";
import { askSecret, confirm, lendTerminal, requireTerminal } from "./terminal.ts";

/** Shows what an operation tells, and puts its questions to the user. */
export class TerminalFrontend implements Frontend {
  private readonly board: Board;
  /** The plans that the next question is about. */
  private readonly toConfirm: HostPlan[] = [];

  constructor(
    private readonly output: Output,
    private readonly options: { verbose?: boolean } = {},
  ) {
    this.board = new Board(output);
  }

  get sourceOf(): Output["sourceOf"] {
    return this.output.sourceOf;
  }

  set sourceOf(find: Output["sourceOf"]) {
    this.output.sourceOf = find;
  }

  report(diagnostics: readonly Diagnostic[]): void {
    this.output.report(diagnostics);
  }

  get isLive(): boolean {
    return this.board.isLive;
  }

  notify(event: Event): void {
    if (event.type !== "detail" && event.type !== "outlook") this.board.endStep();
    (this.handlers[event.type] as (event: Event) => void)(event);
  }

  async watch<T>(hosts: readonly string[], work: () => Promise<T>): Promise<T> {
    // The live line would be drawn over a question of ssh's own. Several hosts have been through `expectLogins`.
    const draws =
      canDraw(this.output) &&
      (hosts.length > 1 ||
        (await this.relaySsh().then(
          () => true,
          () => false,
        )));
    return draws ? this.board.during(hosts, work) : work();
  }

  requireUser(verb: string): void {
    requireTerminal(verb);
  }

  confirm(question: string): Promise<boolean> {
    const plans = this.toConfirm.splice(0);
    // With --json, the user has not seen them yet.
    if (this.output.json && plans.length > 0) this.output.tell(this.show(plans));
    // As part of the question, the summary reaches the terminal wherever the output goes.
    return this.output.screen.ask(() => confirm(harmless([...summarizePlans(plans), question].join("\n"))));
  }

  ask(question: string, twice: boolean): Promise<string> {
    return this.aside(() => askSecret(question, twice));
  }

  lendTerminal<T>(work: (hasTerminal: boolean) => Promise<T>): Promise<T> {
    return this.aside(() => lendTerminal(work));
  }

  async expectLogins(count: number): Promise<void> {
    if (count > 1 && isTerminal(2)) await this.relaySsh();
  }

  /** Where ssh asks by itself, hostc cannot tell when, and leaves the limit to it. */
  mayBeAsking(): boolean {
    return this.output.screen.isAsking || this.board.awaitsLogin || (isTerminal(2) && !process.env.SSH_ASKPASS_REQUIRE);
  }

  private show(plans: readonly HostPlan[]): string {
    return showPlans(plans, { colors: this.output.colors, verbose: this.options.verbose ?? false });
  }

  private printPlans(plans: readonly HostPlan[]): void {
    if (!this.output.json) this.output.print(this.show(plans));
  }

  private async relaySsh(): Promise<void> {
    await (await import("./ssh-questions.ts")).relaySshQuestions(this.output);
  }

  /** Whatever asks for a secret has the terminal to itself. */
  private aside<T>(work: () => Promise<T>): Promise<T> {
    return isTerminal(2) || isTerminal(1) ? this.output.screen.stepAside(work) : work();
  }

  private readonly handlers: { [E in Event as E["type"]]: (event: E) => void } = {
    progress: ({ text }) => this.output.progress(text),
    notice: ({ text }) => this.output.tell(harmless(text)),
    result: ({ text }) => this.output.print(harmless(text)),
    data: ({ fields }) => this.output.record(fields),
    error: ({ error, host }) => this.output.fail(error, host),
    state: ({ host, state, text, logsIn }) => this.board.set(host, state, text, logsIn),
    step: ({ host, text, lasting }) =>
      lasting ? this.output.progress(`${host}: ${text}`) : this.board.step(host, text),
    detail: ({ host, text }) => this.board.setDetail(host, text),
    outlook: ({ host, text }) => setOutlook(host, text, this.output),
    plan: ({ plan }) => this.printPlans([plan]),
    plans: ({ plans }) => this.printPlans(plans),
    confirming: ({ plan }) => this.toConfirm.push(plan),
    outcomes: ({ hosts }) => {
      if (hosts.size === 0) return;
      const summary = summaryOf(hosts);
      this.output.record({ hosts, summary });
      // For one host, all has been said.
      if (hosts.size > 1) this.output.print(showSummary(summary, this.output.colors));
    },
    replicas: ({ replicas, all }) => this.output.print(showReplicas(replicas, all)),
    timings: ({ phases }) => this.output.print(showTimings(phases)),
  };
}
