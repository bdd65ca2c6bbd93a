import type { Change, Remark } from "../applier/plan/plan.ts";
import { drawStorage } from "../generators/storage/trees.ts";
import { count, type HostPlan } from "../operations/plan-report.ts";
import { groupBy } from "../target/lists.ts";
import { describeFolded, foldPlan } from "./fold-plan.ts";
import { type Colors, harmless } from "./output.ts";
import { type Block, shareBlocks } from "./share-plans.ts";

export interface Style {
  colors: Colors;
  /** Every change is shown whole, in the order of the run. */
  verbose: boolean;
}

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

function diffLines(diff: string, { colors, verbose }: Style): string[] {
  // Those of a new file say nothing that the line above has not.
  const headers = !verbose && diff.startsWith("--- /dev/null\n") ? 3 : 0;
  return harmless(diff)
    .replace(/\n$/, "")
    .split("\n")
    .map((line, i) => {
      const paint = i < 2 ? colors.dim : { "+": colors.green, "-": colors.red, "@": colors.cyan }[line.charAt(0)];
      return `      ${paint?.(line) ?? line}`;
    })
    .slice(headers);
}

function changeLines({ action, kind, name, details = [], diff }: Change, style: Style): string[] {
  const { colors } = style;
  const [mark, color] = marks[action];
  const head = `  ${colors[color](`${mark} ${action}`)} ${kind} ${colors.bold(harmless(name))}`;
  const notes = details.map(harmless);
  const body = notes.length === 1 ? [`${head} (${notes[0]})`] : [head, ...notes.map((note) => `      ${note}`)];
  return [...body, ...(diff ? diffLines(diff, style) : [])];
}

/** Remarks of one kind and reason share a line. */
function remarkBlocks(heading: string, remarks: readonly Remark[], alone = false): Block[] {
  return [...groupBy(remarks, ({ kind, reason }) => `${kind}\0${reason}`).values()].map((group) => {
    const text = `${group[0]?.kind} ${group.map(({ name }) => name).join(", ")}: ${group[0]?.reason}`;
    return { heading, lines: [`    ${harmless(text)}`], changes: 0, alone };
  });
}

function storageBlocks({ storage }: HostPlan, { verbose }: Style): Block[] {
  const trees = storage && (verbose || storage.matters) ? drawStorage(storage.system) : [];
  const lines = trees.map((line) => `    ${harmless(line)}`);
  return lines.length === 0 ? [] : [{ heading: "Storage, as declared:", lines, changes: 0, alone: true }];
}

const featureWidth = 12;

function blocksOf(plan: HostPlan, style: Style): Block[] {
  const { colors, verbose } = style;
  const { shown, folded } = verbose
    ? { shown: plan.changes, folded: [] }
    : foldPlan(plan, (change) => changeLines(change, style).length);
  const needing = (remarks: readonly Remark[], consent: boolean): Remark[] =>
    remarks.filter((remark) => Boolean(remark.consent) === consent);
  return [
    ...shown.map((change) => ({ heading: "", lines: changeLines(change, style), changes: 1 })),
    ...[...folded].map(([feature, changes]) => ({
      heading: "Built-in features (--verbose opens them):",
      lines: [`    ${colors.bold(feature.padEnd(featureWidth))}  ${harmless(describeFolded(changes))}`],
      changes: changes.length,
    })),
    ...remarkBlocks("Notes:", plan.notes),
    ...remarkBlocks(colors.yellow("Deferred:"), needing(plan.deferred, false)),
    ...remarkBlocks(colors.yellow("Needs consent:"), needing([...plan.deferred, ...plan.refused], true), true),
    ...remarkBlocks(colors.red("Refused:"), needing(plan.refused, false), true),
    ...storageBlocks(plan, style),
  ];
}

function linesOf(blocks: readonly Block[]): string[] {
  return blocks.flatMap(({ heading, lines }, i) =>
    heading === (blocks[i - 1]?.heading ?? "") ? lines : [`  ${heading}`, ...lines],
  );
}

function changesIn(blocks: readonly Block[]): number {
  return blocks.reduce((sum, { changes }) => sum + changes, 0);
}

/** What several hosts share comes first, and once. */
export function showPlans(plans: readonly HostPlan[], style: Style): string {
  const { bold } = style.colors;
  const { shared, own } = shareBlocks(plans.map((plan) => blocksOf(plan, style)));
  return [
    ...shared.flatMap(({ hosts, blocks }) => [
      `On each of ${hosts.map((i) => bold(harmless(plans[i]?.host ?? ""))).join(", ")}:`,
      ...linesOf(blocks),
    ]),
    ...plans.flatMap(({ host, place, summary, changes }, i) => {
      const above = changes.length - changesIn(own[i] ?? []);
      const rest = above === 0 ? "" : ` (${above === changes.length ? "" : `${count(above, "change")} `}shown above)`;
      return [`${bold(harmless(host))} (${harmless(place)}): ${summary}${rest}`, ...linesOf(own[i] ?? [])];
    }),
  ].join("\n");
}
