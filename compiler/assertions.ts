import type { Diagnostic } from "../lang/diagnostic.ts";
import { evaluateString, holds } from "./eval/evaluate.ts";
import { attemptAll } from "./eval/failure.ts";
import type { Evaluation, Scope } from "./eval/scope.ts";
import { passageOf } from "./merge/guards.ts";
import { Provenance } from "./merge/provenance.ts";
import type { Check } from "./merge/rules.ts";
import { place, toDiagnostic } from "./problem.ts";

const MOST_FAILED_ITERATIONS = 100;

/** Runs one `assert` or `warn` in every iteration of the loops around it, and reports those where it is false. */
export function runCheck(check: Check, host: Evaluation, report: (diagnostic: Diagnostic) => void): void {
  let failures = 0;
  attemptAll(passageOf(check.guard, host.scopeOf(check.module)).scopes, (scope) => {
    if (!holds(check.statement.condition, scope) && failures++ < MOST_FAILED_ITERATIONS) report(describe(check, scope));
  });
}

function describe({ module, statement, guard }: Check, scope: Scope): Diagnostic {
  const { condition, message, kind } = statement;
  const text = evaluateString(message, scope);
  const origins = new Provenance()
    .follow(() => holds(condition, scope))
    .follow(() => evaluateString(message, scope))
    .followGuards(guard, scope)
    .places();
  const own = place(module, condition, "this is false");
  // What a user can change comes first.
  const places = module.builtin ? [...(origins.length > 0 ? origins : [scope.top.host.home]), own] : [own, ...origins];
  return {
    ...toDiagnostic({ code: "assert", message: text, places }),
    severity: kind === "warn" ? "warning" : "error",
  };
}
