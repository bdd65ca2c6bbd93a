// What stands just above the question, since the plans may have scrolled away.
import type { Change } from "../applier/plan/plan.ts";
import { count, type HostPlan } from "../operations/plan-report.ts";
import { groupBy } from "../target/lists.ts";

const mostNamed = 5;

function some(names: readonly string[]): string {
  const more = names.length - mostNamed;
  return `${names.slice(0, mostNamed).join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}

function doing(...actions: Change["action"][]): (plan: HostPlan) => Change[] {
  return ({ changes }) => changes.filter(({ action }) => actions.includes(action));
}

const concerns: [string, (plan: HostPlan) => readonly Pick<Change, "kind" | "name">[]][] = [
  ["storage", ({ storageChanges }) => storageChanges],
  ["removes", doing("remove")],
  ["takes over", ({ takeovers = [] }) => takeovers],
  ["stops", doing("stop")],
  ["restarts", doing("restart")],
  ["notes on", ({ notes }) => notes],
  ["deferred", ({ deferred }) => deferred],
];

/** Plain text, which may hold anything that a host has said. */
export function summarizePlans(plans: readonly HostPlan[]): string[] {
  const changes = plans.flatMap((plan) => plan.changes);
  const counts = [...groupBy(changes, ({ action }) => action)].map(([action, { length }]) => `${length} to ${action}`);
  const rows = concerns.flatMap(([title, thingsOf]) => {
    const having = plans.filter((plan) => thingsOf(plan).length > 0);
    const things = new Set(having.flatMap(thingsOf).map(({ kind, name }) => `${kind} ${name}`.replaceAll("\n", " ")));
    const where = plans.length > 1 ? ` (on ${some(having.map(({ host }) => host))})` : "";
    return things.size > 0 ? `  ${title.padEnd(10)}  ${some([...things])}${where}` : [];
  });
  const hosts = plans.length > 1 ? ` on ${count(plans.length, "host")}` : "";
  return changes.length === 0 ? [] : ["", `${count(changes.length, "change")}${hosts}: ${counts.join(", ")}`, ...rows];
}
