import type { Change, Remark } from "../applier/plan/plan.ts";
import { drawStorage } from "../generators/storage/trees.ts";
import type { System } from "../generators/system/index.ts";
import type { HostPlan } from "../operations/plan-report.ts";
import { type Colors, harmless } from "./output.ts";

type Color = "green" | "yellow" | "red" | "cyan";

const marks: Record<Change["action"], [string, Color]> = {
  create: ["+", "green"],
  update: ["~", "yellow"],
  restore: ["~", "yellow"],
  remove: ["-", "red"],
  stop: ["-", "red"],
  start: [">", "cyan"],
  restart: [">", "cyan"],
  reload: [">", "cyan"],
  run: [">", "cyan"],
};

function diffLines(diff: string, colors: Colors): string[] {
  return harmless(diff)
    .replace(/\n$/, "")
    .split("\n")
    .map((line, i) => {
      const paint = i < 2 ? colors.dim : { "+": colors.green, "-": colors.red, "@": colors.cyan }[line.charAt(0)];
      return `      ${paint?.(line) ?? line}`;
    });
}

function changeLines({ action, kind, name, details = [], diff }: Change, colors: Colors): string[] {
  const [mark, color] = marks[action];
  const head = `  ${colors[color](`${mark} ${action}`)} ${kind} ${colors.bold(harmless(name))}`;
  const notes = details.map(harmless);
  const body = notes.length === 1 ? [`${head} (${notes[0]})`] : [head, ...notes.map((note) => `      ${note}`)];
  return [...body, ...(diff ? diffLines(diff, colors) : [])];
}

/** Remarks of one kind and reason share a line. */
function remarkLines(title: string, remarks: readonly Remark[]): string[] {
  const groups = new Map<string, Remark[]>();
  for (const remark of remarks) {
    const key = `${remark.kind}\0${remark.reason}`;
    groups.set(key, [...(groups.get(key) ?? []), remark]);
  }
  const body = [...groups.values()].map(
    (group) => `    ${harmless(`${group[0]?.kind} ${group.map(({ name }) => name).join(", ")}: ${group[0]?.reason}`)}`,
  );
  return body.length === 0 ? [] : [`  ${title}`, ...body];
}

export function showPlan(plan: HostPlan, colors: Colors): string {
  return [
    `${colors.bold(plan.host)} (${plan.place}): ${plan.summary}`,
    ...plan.changes.flatMap((change) => changeLines(change, colors)),
    ...remarkLines("Notes:", plan.notes),
    ...remarkLines(
      colors.yellow("Deferred:"),
      plan.deferred.filter(({ consent }) => !consent),
    ),
    ...remarkLines(
      colors.yellow("Needs consent:"),
      [...plan.deferred, ...plan.refused].filter(({ consent }) => consent),
    ),
    ...remarkLines(
      colors.red("Refused:"),
      plan.refused.filter(({ consent }) => !consent),
    ),
  ].join("\n");
}

export function showStorage(system: System): string[] {
  const trees = drawStorage(system);
  return trees.length === 0 ? [] : ["  Storage, as declared:", ...trees.map((line) => `    ${harmless(line)}`)];
}
