import { resolve } from "node:path";
import { type Diagnostic, DiagnosticError, distinctDiagnostics, type Span } from "../lang/diagnostic.ts";
import { runCheck } from "./assertions.ts";
import { explainUnknownOption } from "./check/targets.ts";
import { Budget } from "./eval/budget.ts";
import { attemptAll, Failure, fail } from "./eval/failure.ts";
import { realize } from "./eval/realize.ts";
import type { Payer } from "./eval/site.ts";
import { isLazyList, type Lazy, show, Table } from "./eval/table.ts";
import { drive, speculate } from "./eval/task.ts";
import { FinishedGroup } from "./finished-group.ts";
import type { HostEvaluation } from "./host-evaluation.ts";
import type { Cell } from "./merge/cell.ts";
import { moduleThatSets } from "./merge/definitions.ts";
import { MergedTable } from "./merge/merged-table.ts";
import { Provenance } from "./merge/provenance.ts";
import { formatOptionPath } from "./option-path.ts";
import { didYouMean, listNames, type Place, type Problem, toDiagnostic, toSpan, toWarning } from "./problem.ts";
import { isGroup } from "./types/type.ts";
import type { Json, Value } from "./value.ts";

/** One host. A path is a list of keys; a list's item is named by its index, as a string. */
export interface Host {
  /** The file's stem. */
  readonly name: string;
  readonly file: string;
  /** For the tools of `inspect/`. */
  readonly evaluation: HostEvaluation;
  /** The host as the built-in modules see it: with their own options where a user's declarations hide them. */
  readonly forBuiltins: Host;
  /** The same host with other defaults for some built-in options, by dotted path. */
  assuming(defaults: Readonly<Record<string, Json>>): Host;
  /** Errors of syntax, imports, names and types. */
  staticErrors(): Diagnostic[];
  /**
   * The merged value at a path, evaluating only what it needs. `[]` is the whole configuration.
   * Throws a `DiagnosticError`: the static errors if there are any, or else every independent error beneath the path.
   */
  get(path: readonly string[]): Value;
  /** The static errors if there are any, or else those of evaluating every option, `assert` and `warn`. */
  check(): Diagnostic[];
  /** Whether any definition, other than a declared default, reaches the path or one beneath it. */
  isSet(path: readonly string[]): boolean;
  /** The user's lines behind a value, followed through the built-in modules. Meant for errors: it may be slow. */
  origins(path: readonly string[]): Span[];
  /** The absolute path of the file that a string option names, relative to the module of its winning definition. */
  resolveFile(path: readonly string[]): string;
  /** Frees what has been evaluated, so that a large fleet need not fit in memory. The host can still be used. */
  release(): void;
}

/** Evaluation meets errors in the order of the options. They are fixed in the order of the lines. */
function inReadingOrder(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const files = [...new Set(diagnostics.map(({ spans }) => spans[0]?.file))];
  return distinctDiagnostics(diagnostics).sort(
    ({ spans: [a] }, { spans: [b] }) =>
      files.indexOf(a?.file) - files.indexOf(b?.file) || (a?.line ?? 0) - (b?.line ?? 0),
  );
}

export class DefaultHost implements Host {
  readonly name: string;
  readonly file: string;
  /** What `check` has finished, which the generators then ask for piece by piece. */
  private finished: FinishedGroup | undefined = undefined;
  private errors: readonly Diagnostic[] | undefined = undefined;

  constructor(
    readonly evaluation: HostEvaluation,
    private readonly isForBuiltins = false,
  ) {
    this.name = evaluation.name;
    this.file = evaluation.file;
  }

  get forBuiltins(): Host {
    return this.evaluation.program.schema.root.hidden ? new DefaultHost(this.evaluation, true) : this;
  }

  assuming(defaults: Readonly<Record<string, Json>>): Host {
    return new DefaultHost(this.evaluation.assuming(defaults));
  }

  staticErrors(): Diagnostic[] {
    return distinctDiagnostics(this.evaluation.staticErrors());
  }

  get(path: readonly string[]): Value {
    const known = this.finished?.at(path);
    return known === undefined ? this.run(() => realize(this.valueAt(path), this.payer())) : known;
  }

  check(): Diagnostic[] {
    const found = this.staticErrors();
    if (found.length > 0) return found;
    const { evaluation } = this;
    const payer = this.payer();
    const failedChecks: Diagnostic[] = [];
    const forceOptions = (group: MergedTable, finished: FinishedGroup): unknown =>
      attemptAll(group.keys(), (key) => {
        const option = group.type.kind === "record" ? group.type.fields.get(key) : undefined;
        if ((option && evaluation.builtins.isIdle(option)) || group.isUnused(key)) return;
        const value = group.get(key) ?? null;
        if (value instanceof MergedTable && isGroup(value.type)) forceOptions(value, finished.open(key));
        else
          finished.set(
            key,
            realize(value, { spend: payer.spend, place: () => group.child(key)?.place() ?? evaluation.home }),
          );
      });
    const finished = new FinishedGroup();
    this.finished = finished;
    const jobs = [
      (): unknown => forceOptions(evaluation.config(), finished),
      ...[...evaluation.builtins.checks, ...evaluation.program.checks()].map(
        (check) => () => runCheck(check, evaluation, (failed) => failedChecks.push(failed)),
      ),
    ];
    try {
      attemptAll(jobs, (job) => drive(job, evaluation.home));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      found.push(...error.problems.map((problem) => this.explain(problem)));
    }
    const warnings = [...evaluation.program.warnings, ...evaluation.warnings].map(toWarning);
    return inReadingOrder([...found, ...failedChecks, ...warnings]);
  }

  isSet(path: readonly string[]): boolean {
    return this.run(() => {
      const { cell, exact } = this.cellAt(path);
      return exact && cell.isSet();
    });
  }

  origins(path: readonly string[]): Span[] {
    if (this.staticErrors().length > 0) return [];
    return this.trace(() => new Provenance().followCell(this.cellAt(path).cell).places()).map(toSpan);
  }

  resolveFile(path: readonly string[]): string {
    return this.run(() => {
      const name = this.valueAt(path);
      if (typeof name !== "string")
        this.refuse("type", `\`${formatOptionPath(path)}\` is \`${show(name)}\`, not a file's name`);
      const { cell } = this.cellAt(path);
      return resolve((moduleThatSets(cell) ?? this.evaluation.home.module).directory, name);
    });
  }

  release(): void {
    this.finished = undefined;
    this.evaluation.release();
  }

  private run<T>(job: () => T): T {
    this.errors ??= this.staticErrors();
    if (this.errors.length > 0) throw new DiagnosticError([...this.errors]);
    try {
      return drive(job, this.evaluation.home);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      throw new DiagnosticError(inReadingOrder(error.problems.map((problem) => this.explain(problem))));
    }
  }

  /** Each request has a budget of its own for finishing values, since nothing of that is kept. */
  private payer(): Payer {
    const { evaluation } = this;
    const budget = new Budget(evaluation.fleet, evaluation.budget);
    const payer: Payer = { place: () => evaluation.home, spend: (steps) => budget.spend(steps, payer) };
    return payer;
  }

  /** Looking for origins is a courtesy, so whatever goes wrong on the way gives none. */
  private trace(find: () => Place[]): Place[] {
    try {
      return drive(find, this.evaluation.home);
    } catch (error) {
      if (error instanceof Failure) return [];
      throw error;
    }
  }

  /** Adds the user's lines to a problem that is, in whole or in part, inside the built-in modules. */
  private explain(problem: Problem): Diagnostic {
    const { places, replay } = problem;
    const [theirs, builtin] = [
      places.filter(({ module }) => !module.builtin),
      places.filter(({ module }) => module.builtin),
    ];
    if (builtin.length === 0 || (theirs.length > 0 && problem.code !== "conflict")) return toDiagnostic(problem);
    const origins = replay ? this.trace(() => new Provenance().follow(replay).places()) : [];
    const fresh = origins.filter(
      (origin) => !theirs.some(({ module, start }) => module === origin.module && start === origin.start),
    );
    const first = theirs.length + fresh.length > 0 ? [...theirs, ...fresh] : [this.evaluation.home];
    return toDiagnostic({ ...problem, places: [...first, ...builtin] });
  }

  /** The fault is in the path that was asked for, so no line of the host is to blame. */
  private refuse(code: Problem["code"], message: string, help?: string): never {
    return fail({ code, message: `${this.name}: ${message}`, help, places: [] });
  }

  private seen(value: Lazy): Lazy {
    return this.isForBuiltins && value instanceof Table ? value.forBuiltins : value;
  }

  private valueAt(path: readonly string[]): Lazy {
    let value: Lazy = this.seen(this.evaluation.config());
    for (const [index, key] of path.entries()) {
      const next: Lazy | undefined =
        value instanceof Table
          ? value.get(key)
          : isLazyList(value) && /^\d+$/.test(key)
            ? value[Number(key)]
            : undefined;
      value = next === undefined ? this.refuseKey(value, formatOptionPath(path.slice(0, index)), key) : next;
    }
    return value;
  }

  private refuseKey(owner: Lazy, name: string, key: string): never {
    if (owner instanceof MergedTable && owner.type.kind === "record") {
      const { message, help, hasNearMiss } = explainUnknownOption({ type: owner.type, name }, key);
      const listing = `the top level has ${listNames([...owner.type.fields.keys()].sort(), 60)}`;
      return this.refuse("unknown-option", message, name || hasNearMiss ? help : listing);
    }
    if (owner instanceof Table)
      return this.refuse(
        "invalid",
        `\`${name}\` has no key \`${key}\`${didYouMean(key, speculate(() => owner.keys()) ?? [])}`,
      );
    return this.refuse(
      owner === null || isLazyList(owner) ? "invalid" : "unknown-option",
      `\`${name}\` is \`${show(owner)}\`, which has no \`${key}\``,
    );
  }

  /** The cell at a path, or the last one on the way to it. */
  private cellAt(path: readonly string[]): { cell: Cell; exact: boolean } {
    let cell = this.evaluation.root;
    for (const key of path) {
      const value = this.seen(cell.force());
      const item = isLazyList(value) ? value[Number(key)] : undefined;
      const next =
        item instanceof MergedTable
          ? item.cell
          : value instanceof MergedTable && value.has(key)
            ? value.child(key)
            : undefined;
      if (!next) return { cell, exact: false };
      cell = next;
    }
    return { cell, exact: true };
  }
}
