import type { Host } from "../../compiler/index.ts";
import { why as explain, type Line, type Reason } from "../../compiler/inspect/why.ts";
import { PRIORITY } from "../../compiler/merge/rules.ts";
import { configOf } from "../../generators/config/index.ts";
import { DiagnosticError } from "../../lang/diagnostic.ts";
import { nearest } from "../../lang/suggest.ts";
import { type FleetOptions, openFleet, theOnly } from "../../operations/fleet.ts";
import { Failure } from "../../target/failure.ts";
import { type Colors, exitStatus, harmless, type Output } from "../output.ts";
import { placeOf, shortAnswer } from "../why-answer.ts";
import { deferredBackupOf } from "../why-deferred.ts";
import { isUnit, subjectsOf, wordsLike } from "../why-subjects.ts";

const WIDEST_VALUE = 100;

const priorityNames = new Map<number, string>([
  [PRIORITY.force, "force"],
  [PRIORITY.plain, "a plain definition"],
  [PRIORITY.default, "default"],
  [PRIORITY.declared, "the declared default"],
]);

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
    `${margin}${label[line.status]} ${colors.cyan(harmless(placeOf(line.span)))}  ${harmless(line.text)}`,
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

function unknown(host: Host, word: string): Failure {
  const [lack, help] = word.startsWith("/")
    ? ["manages no path", "hostc knows only the paths that the config names, not those of packages"]
    : isUnit(word)
      ? ["has no unit", "hostc knows only the units that the config names, not those of packages"]
      : ["has no option, package or unit", "`hostc options WORD` searches the options"];
  const words = wordsLike(host, word);
  const stem = isUnit(word) ? word.replace(/\.\w+$/, "") : word;
  const guess = nearest(word, words) ?? words.find((each) => stem.length > 3 && each !== word && each.includes(stem));
  return new Failure(`${host.name} ${lack} \`${word}\``, guess ? `did you mean \`${guess}\`?` : help);
}

/** Reports a path that is no option, with the nearest one, unless the word is more like a unit or a package. */
function requireOption(host: Host, option: string[], word: string): void {
  try {
    host.get(option);
  } catch (error) {
    const isNoOption = error instanceof DiagnosticError && error.diagnostics[0]?.code === "unknown-option";
    const tops = [...host.evaluation.program.schema.root.fields.keys()];
    const [top = ""] = option;
    const isOther = (isUnit(word) && option.length === 2) || !(tops.includes(top) || nearest(top, tops));
    throw isNoOption && isOther ? unknown(host, word) : error;
  }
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
    requireOption(host, option, word);
    return own;
  }
  if (isDefined || found.length > 0) return [...(isDefined ? own : []), ...found];
  throw unknown(host, word);
}

function answerFor(host: Host, word: string): { answer: string; reasons: Reason[] } {
  const backup = deferredBackupOf(host, word);
  if (backup === undefined) {
    const reasons = reasonsFor(host, word);
    return { answer: shortAnswer(word, reasons), reasons };
  }
  const path = ["system", "deferred", backup] as const;
  const answer = `${word} is deferred, with the backup of ${backup}: ${configOf(host).read(...path, "reason")}`;
  return { answer, reasons: explain(host.evaluation, path) };
}

export async function why(path: string, word: string, options: FleetOptions, output: Output): Promise<number> {
  const host = theOnly(await openFleet([path], options, output));
  const errors = host.staticErrors();
  if (errors.length > 0) throw new DiagnosticError(errors);
  const { answer, reasons } = answerFor(host, word);
  output.record({ answer, reasons });
  const texts = reasons.map((reason) => showReason(reason, "", output.colors).join("\n"));
  output.print([harmless(answer), ...texts].join("\n\n"));
  return exitStatus.success;
}
