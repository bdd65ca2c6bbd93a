import type { Triggers } from "../../../generators/system/index.ts";
import { allows } from "../../machine.ts";
import type { Planner, Trigger } from "../../plan/planner.ts";
import type { Situation } from "../../plan/resource.ts";
import type { Script } from "../../shell/script.ts";

export function isUnitFile(path: string): boolean {
  return (
    /^\/(etc|usr\/lib|usr\/local\/lib|lib)\/systemd\/system(\/|$)/.test(path) ||
    path === "/etc/fstab" ||
    path === "/etc/crypttab"
  );
}

/** Stores what a change of `path` must be followed by. A system that is not running gets most of it by booting. */
export function effectsOf(
  path: string,
  triggers: Triggers | undefined,
  situation: Situation,
  planner: Planner,
): Script {
  const { system, machine } = situation;
  const { restart = [], reload = [], tasks = [] } = triggers ?? {};
  const effects: [Trigger, string][] = system.tasks
    .filter(({ name, needs }) => tasks.includes(name) && (needs === "chroot" || allows(machine, needs)))
    .map(({ name }) => ["tasks", name]);
  if (machine.level === "running") {
    if (isUnitFile(path)) effects.push(["daemon", "systemd"]);
    for (const unit of restart) effects.push(["restart", unit]);
    for (const unit of reload) effects.push(["reload", unit]);
  }
  return planner.trigger(effects);
}
