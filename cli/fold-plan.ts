// The order in which a person reads a plan's changes, and the line that stands for a feature's.
import type { Change } from "../applier/plan/plan.ts";
import { count, type HostPlan } from "../operations/plan-report.ts";
import { groupBy } from "../target/lists.ts";

export interface Folded {
  /** The user's own first, and then feature by feature what may not be folded. */
  shown: Change[];
  /** By feature. */
  folded: Map<string, Change[]>;
}

function sorted(groups: ReadonlyMap<string, Change[]>): [string, Change[]][] {
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Folding this few lines would save little, and hide what a small edit of an option has done. */
const fewLines = 20;

export function foldPlan({ changes, features }: HostPlan, linesOf: (change: Change) => number): Folded {
  const ofFeatures = features?.() ?? new Map<Change, never>();
  const foldable = changes.filter((change) => ofFeatures.get(change)?.foldable);
  const isShort = foldable.reduce((sum, change) => sum + linesOf(change), 0) <= fewLines;
  const hidden = new Set(isShort ? [] : foldable);
  const featureOf = (change: Change): string => ofFeatures.get(change)?.feature ?? "";
  const open = changes.filter((change) => !hidden.has(change));
  const byFeature = groupBy(open, featureOf);
  return {
    shown: [...new Set(["", ...byFeature.keys()])].flatMap((feature) => byFeature.get(feature) ?? []),
    folded: new Map(sorted(groupBy(hidden, featureOf))),
  };
}

const widest = 80;

/** Names as much as fits on a line, and counts the rest. */
export function describeFolded(changes: readonly Change[]): string {
  const nounOf = ({ action, kind }: Change): string =>
    action === "update" && kind === "file" ? "updated script" : kind;
  const kinds = sorted(groupBy(changes, nounOf)).map(([noun, some]) => ({
    noun,
    // A unit may be both enabled and started.
    names: [...new Set(some.map(({ name }) => name))],
  }));
  const naming = (isNamed: (noun: string) => boolean): string =>
    kinds
      .map(({ noun, names }) => (isNamed(noun) ? `${noun} ${names.join(", ")}` : count(names.length, noun)))
      .join("; ");
  const fitting = [naming(() => true), naming((noun) => noun === "package")].find(({ length }) => length <= widest);
  return fitting ?? naming(() => false);
}
