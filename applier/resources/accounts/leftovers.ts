import { blobOf } from "../../../generators/accounts/authorized-key.ts";
import { isAccountName } from "../../../generators/accounts/names.ts";
import type { User } from "../../../generators/system/index.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Resource, type Situation } from "../../plan/resource.ts";
import { type FoundUser, findAccounts } from "../findings/accounts.ts";
import { discoverAccounts, type Findings } from "../findings/findings.ts";

function noteKeys({ name, home, keys }: FoundUser, declared: string[], { system }: Situation, planner: Planner): void {
  const file = `${home}/.ssh/authorized_keys`;
  if (!system.adopted?.readsOwnKeys || system.files.some(({ path }) => path === file)) return;
  const wanted = new Set(declared.map(blobOf));
  for (const line of keys) {
    const blob = blobOf(line) ?? "";
    if (wanted.has(blob)) continue;
    const key = `…${line.slice(line.indexOf(blob) + blob.length - 8)}`;
    planner.note("key", key, `not in the config, but still logs in as ${name}; delete it from ${file}`);
  }
}

function noteRights(found: FoundUser, user: User, { system, state }: Situation, planner: Planner): void {
  const { name } = user;
  for (const group of found.groups.filter(isAccountName)) {
    if (user.groups.includes(group) || state.memberships.has(`${name}:${group}`)) continue;
    planner.note("user", name, `stays in ${group}, which hostc did not add it to; run \`gpasswd -d ${name} ${group}\``);
  }
  // Such a rule may be in a file that the config writes, or that this run removes.
  const isRule = (path: string): boolean => path.startsWith("/etc/sudoers");
  const isOurs =
    system.files.some(({ path }) => isRule(path) && !path.startsWith("/etc/sudoers.d/hostc-")) ||
    state.paths.has(`/etc/sudoers.d/hostc-${name.replaceAll(".", "+")}`);
  if (found.sudo && !user.sudo && !isOurs)
    planner.note("user", name, "keeps `sudo` by a rule that hostc did not write; remove that with `visudo`");
}

/** On an adopted machine, notes the accounts and rights that the config lacks and that hostc will not take away. */
export const leftovers: Resource<Findings | undefined> = {
  unverified: true,
  async probe({ system, machine, session }) {
    return system.adopted && machine.level === "running" ? discoverAccounts(session) : undefined;
  },

  plan(findings, situation, planner) {
    if (!findings) return;
    const { system, state } = situation;
    const { users, groups } = findAccounts(findings);
    const stays = (command: string): string =>
      `not in the config, but stays, because hostc did not make it; \`${command}\` removes it`;
    for (const found of users) {
      const { name } = found;
      const user = system.users.find((each) => each.name === name);
      if (user || name === "root") noteKeys(found, user?.authorizedKeys ?? [], situation, planner);
      else if (!state.users.has(name)) planner.note("user", name, stays("userdel"));
      if (user && name !== "root") noteRights(found, user, situation, planner);
    }
    for (const { name } of groups) {
      if (!namesOf(system.groups).includes(name) && !state.groups.has(name))
        planner.note("group", name, stays("groupdel"));
    }
  },
};
