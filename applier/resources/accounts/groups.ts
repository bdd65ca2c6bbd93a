import type { Group } from "../../../generators/system/index.ts";
import { sh } from "../../../target/shell/script.ts";
import type { Change, Step } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { leaving, namesOf, type Situation } from "../../plan/resource.ts";
import { PackageForecast } from "../packages/forecast.ts";
import type { AccountFacts } from "./facts.ts";
import { AccountForecast } from "./forecast.ts";
import type { IdAllotter } from "./ids.ts";

export interface AccountPlanning extends Situation {
  facts: AccountFacts;
  allotter: IdAllotter;
  planner: Planner;
}

/** An account may belong to a package that is about to go, and whose service runs until then. */
export function planRemoval(
  table: "users" | "groups",
  name: string,
  step: Omit<Step, "stage">,
  { planner, verifying }: AccountPlanning,
): void {
  if (!planner.ask(PackageForecast).removes && !verifying) {
    planner.add({ ...step, stage: "remove-accounts" });
    return;
  }
  planner.state[table].set(name, true);
  planner.add({ ...step, stage: "remove-packages", removal: { table, entries: [name] } });
}

/** Answers with the group's gid. `own` is the uid of the user that it is made for, and shown with. */
export function planGroup(group: Group, { facts, state, allotter, planner }: AccountPlanning, own?: number): number {
  const { name } = group;
  const found = facts.groups.get(name);
  const gid = group.gid ?? found?.gid ?? allotter.allot("group", name, group.system, own);
  const holder = allotter.holderOf("group", gid) ?? name;
  if (found && found.gid !== gid) {
    planner.refuse("group", name, `has gid ${found.gid}, not ${gid}, and its files carry that; use groupmod and chgrp`);
  } else if (!found && holder !== name) {
    planner.refuse("group", name, `gid ${gid} belongs to the group ${holder}`);
  } else if (!found) {
    const script = sh`groupadd ${group.system ? "--system" : []} --gid ${gid} ${name}`;
    const change: Change = { action: "create", kind: "group", name, details: [`gid ${gid}`] };
    planner.step("accounts", `create group ${name}`, script, own === undefined ? [change] : []);
  }
  if (!found || state.groups.has(name)) {
    planner.state.groups.set(name, true);
    planner.state.ids.set(`group:${name}`, gid);
  }
  planner.tell(AccountForecast).groups.set(name, gid);
  return gid;
}

export function planLeavingGroups(planning: AccountPlanning): void {
  const { facts, system, state, planner } = planning;
  for (const name of leaving(state.groups, planner.state.groups.keys())) {
    const found = facts.groups.get(name);
    if (!found) continue;
    const primary = [...planner.ask(AccountForecast).users].find(([, { gid }]) => gid === found.gid)?.[0];
    const wanted = primary ?? system.users.find((user) => user.groups.includes(name))?.name;
    if (wanted !== undefined) {
      planner.state.groups.set(name, true);
      continue;
    }
    planner.tell(AccountForecast).groups.delete(name);
    // userdel takes a user's own group with it.
    const script = sh`if getent group ${name} >/dev/null; then groupdel ${name}; fi`;
    const ownGroup = state.users.has(name) && !namesOf(system.users).includes(name);
    const changes: Change[] = ownGroup ? [] : [{ action: "remove", kind: "group", name }];
    planRemoval("groups", name, { label: `remove group ${name}`, script, changes }, planning);
  }
}
