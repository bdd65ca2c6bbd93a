import type { Situation } from "../../plan/resource.ts";
import type { AccountFacts } from "./facts.ts";

/**
 * Chooses uids and gids. An account gets the id that it had before, on this host or in the lock file, and
 * never one that another account had: files may still carry it.
 */
export class IdAllotter {
  private readonly remembered: Map<string, number>;
  /** Who has each `user:ID` and `group:ID` now, or is promised it by the config. */
  private readonly holders = new Map<string, string>();

  constructor(facts: AccountFacts, { system, state, lockedIds }: Situation) {
    this.remembered = new Map([...lockedIds, ...state.ids]);
    for (const { name, uid } of system.users) if (uid !== null) this.holders.set(`user:${uid}`, name);
    for (const { name, gid } of system.groups) if (gid !== null) this.holders.set(`group:${gid}`, name);
    for (const [name, { uid }] of facts.users) this.holders.set(`user:${uid}`, name);
    for (const [name, { gid }] of facts.groups) this.holders.set(`group:${gid}`, name);
  }

  holderOf(kind: "user" | "group", id: number): string | undefined {
    return this.holders.get(`${kind}:${id}`);
  }

  allot(kind: "user" | "group", name: string, system: boolean, preferred?: number): number {
    const free = (id: number | undefined): id is number =>
      id !== undefined && (this.holderOf(kind, id) ?? name) === name;
    const retired = new Set(this.remembered.values());
    const unused = (id: number): boolean =>
      this.holderOf("user", id) === undefined && this.holderOf("group", id) === undefined && !retired.has(id);
    let id = [this.remembered.get(`${kind}:${name}`), preferred].find(free);
    if (id === undefined) {
      // Packages count down from 999 or up from 100; starting between them keeps a fresh install's ids free.
      for (id = system ? 799 : 1000; !unused(id); ) id += system ? -1 : 1;
    }
    this.holders.set(`${kind}:${id}`, name);
    return id;
  }
}
