import { namesOf, type Resource } from "../../plan/resource.ts";
import { type AccountFacts, probeAccounts } from "./facts.ts";
import { AccountForecast } from "./forecast.ts";
import { planGroup, planLeavingGroups } from "./groups.ts";
import { IdAllotter } from "./ids.ts";
import { planLeavingUsers, planUser } from "./users.ts";

/** Users and groups. One that was there before hostc is adopted: changed as declared, and never removed. */
export const accounts: Resource<AccountFacts> = {
  library: "applier/resources/accounts/accounts.sh",
  probe: probeAccounts,

  plan(facts, situation, planner) {
    const { system, state } = situation;
    planner.tell(AccountForecast).users.set("root", { uid: 0, gid: 0 });
    planner.tell(AccountForecast).groups.set("root", 0);
    for (const [name, { uid, gid }] of facts.users) planner.tell(AccountForecast).users.set(name, { uid, gid });
    for (const [name, { gid }] of facts.groups) planner.tell(AccountForecast).groups.set(name, gid);
    planner.state.ids = new Map(state.ids);

    planner.lacks("chroot", "group", namesOf(system.groups));
    if (planner.lacks("chroot", "user", namesOf(system.users))) {
      const { users, groups, memberships, userFields } = state;
      Object.assign(planner.state, { users, groups, memberships, userFields });
      return;
    }
    const planning = { ...situation, facts, planner, allotter: new IdAllotter(facts, situation) };
    for (const group of system.groups) planGroup(group, planning);
    for (const user of system.users) planUser(user, planning);
    planLeavingUsers(planning);
    planLeavingGroups(planning);
  },
};
