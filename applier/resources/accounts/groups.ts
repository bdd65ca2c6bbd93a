import type { Group } from "../../../generators/system/index.ts";
import type { Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { leaving, namesOf, type Situation } from "../../plan/resource.ts";
import { sh } from "../../shell/script.ts";
import type { AccountFacts } from "./facts.ts";
import type { IdAllotter } from "./ids.ts";

export interface AccountPlanning extends Situation {
  facts: AccountFacts;
  allotter: IdAllotter;
  planner: Planner;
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
  planner.ids.groups.set(name, gid);
  return gid;
}

export function planLeavingGroups({ facts, system, state, planner }: AccountPlanning): void {
  for (const name of leaving(state.groups, planner.state.groups.keys())) {
    const found = facts.groups.get(name);
    if (!found) continue;
    const primary = [...planner.ids.users].find(([, { gid }]) => gid === found.gid)?.[0];
    const wanted = primary ?? system.users.find((user) => user.groups.includes(name))?.name;
    if (wanted !== undefined) {
      planner.state.groups.set(name, true);
      continue;
    }
    planner.ids.groups.delete(name);
    // userdel takes a user's own group with it.
    const script = sh`if getent group ${name} >/dev/null; then groupdel ${name}; fi`;
    const ownGroup = state.users.has(name) && !namesOf(system.users).includes(name);
    planner.step(
      "remove-accounts",
      `remove group ${name}`,
      script,
      ownGroup ? [] : [{ action: "remove", kind: "group", name }],
    );
  }
}
