import { Failure } from "../../applier/failure.ts";
import type { Host } from "../../compiler/index.ts";
import { why as explain, type Line, type Reason } from "../../compiler/inspect/why.ts";
import { PRIORITY } from "../../compiler/merge/rules.ts";
import { DiagnosticError, type Span } from "../../lang/diagnostic.ts";
import { type FleetOptions, openFleet, theOnly } from "../fleet.ts";
import { type Colors, exitStatus, harmless, type Output } from "../output.ts";
import { subjectsOf } from "../why-subjects.ts";

const WIDEST_VALUE = 100;

const priorityNames = new Map<number, string>([
  [PRIORITY.force, "force"],
  [PRIORITY.plain, "a plain definition"],
  [PRIORITY.default, "default"],
  [PRIORITY.declared, "the declared default"],
]);

function placeOf({ file, line }: Span): string {
  return harmless(`${file}:${line}`);
}

function remarkOn({ status, priority, lostAt, condition }: Line): string[] {
  const name = priorityNames.get(priority);
  const rank = `priority ${priority}${name ? `, ${name}` : ""}`;
  if (condition) return [`since \`${condition.text}\` is ${condition.is} at ${placeOf(condition.span)}`];
  if (status === "lost") return [lostAt ? `${lostAt} is replaced as a whole, and there this has ${rank}` : rank];
  return priority === PRIORITY.plain ? [] : [rank];
}

function showLine(line: Line, margin: string, colors: Colors): string[] {
  const label = { won: colors.green("set by "), lost: colors.red("lost   "), inactive: colors.yellow("skipped") };
  return [
    `${margin}${label[line.status]} ${colors.cyan(placeOf(line.span))}  ${harmless(line.text)}`,
    ...remarkOn(line).map((remark) => `${margin}        ${colors.dim(harmless(remark))}`),
    ...line.because.flatMap((reason) => showReason(reason, `${margin}  `, colors)),
  ];
}

function showReason(reason: Reason & { item?: string }, margin: string, colors: Colors): string[] {
  const { option, host, value, definitions, item } = reason;
  const name = colors.bold(harmless(host ? `${option} of ${host}` : option));
  const shown = value && value.length > WIDEST_VALUE ? `${value.slice(0, WIDEST_VALUE)}…` : value;
  const isThere = definitions.some(({ status }) => status === "won");
  const none = isThere ? "has an error, which `hostc check` shows" : "has no value";
  const state = item ? `${isThere ? "has" : "lacks"} ${JSON.stringify(item)}` : shown ? `= ${shown}` : none;
  return [
    `${margin}${margin && "because "}${name} ${harmless(state)}`,
    ...definitions.flatMap((line) => showLine(line, `${margin}  `, colors)),
  ];
}

function reasonsFor(host: Host, word: string): (Reason & { item?: string })[] {
  const { option, others } = subjectsOf(host, word);
  const found = others.flatMap(({ path, item }) =>
    explain(host.evaluation, path, item).flatMap((reason) =>
      reason.definitions.length > 0 ? { ...reason, item } : [],
    ),
  );
  const own = option ? explain(host.evaluation, option) : [];
  const isDefined = own.some(({ definitions }) => definitions.length > 0);
  if (option && !isDefined && found.length === 0) {
    // This reports a path that is no option, with the nearest one.
    host.get(option);
    return own;
  }
  if (isDefined || found.length > 0) return [...(isDefined ? own : []), ...found];
  const kind = word.startsWith("/") ? "manages no path" : "has no option, package or unit";
  throw new Failure(`${host.name} ${kind} \`${word}\``, "`hostc options WORD` searches the options");
}

export async function why(path: string, word: string, options: FleetOptions, output: Output): Promise<number> {
  const host = theOnly(await openFleet([path], options, output));
  const errors = host.staticErrors();
  if (errors.length > 0) throw new DiagnosticError(errors);
  const reasons = reasonsFor(host, word);
  output.record({ reasons });
  const texts = reasons.map((reason) => showReason(reason, "", output.colors).join("\n"));
  output.print(texts.join("\n\n") || `every option of ${word} is at its default`);
  return exitStatus.success;
}
