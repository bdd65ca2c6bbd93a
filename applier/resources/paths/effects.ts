import type { Triggers } from "../../../generators/system/index.ts";
import { allows } from "../../../target/machine.ts";
import type { Script } from "../../../target/shell/script.ts";
import type { Planner, Trigger } from "../../plan/planner.ts";
import type { Situation } from "../../plan/resource.ts";
import type { PathEntry } from "../../state/state.ts";

export function isUnitFile(path: string): boolean {
  return /^\/(etc|run|usr\/lib|usr\/local\/lib|lib)\/systemd\/system(\/|$)|^\/etc\/(fs|crypt)tab$/.test(path);
}

/** What systemd reads at a reload besides units: its own settings, and the inputs of the generators that Debian has. */
const generatorInput = new RegExp(
  [
    "^/(etc|usr/share)/containers/systemd/",
    "^/etc/(init\\.d/|rc[0-6S]\\.d/|rc\\.local$|(verity|integrity)tab$|netplan/|zfs/zfs-list\\.cache/)",
    "^/etc/(default/openvpn$|openvpn/[^/]+\\.conf$|tor/instances/|postgresql/.*/start\\.conf$)",
    "/systemd/(system(-environment)?-generators/|(system|zram-generator)\\.conf)",
  ].join("|"),
);

/** What the state keeps of a path, for the time when it leaves the config. */
export function storedEffects({
  early,
  triggers,
}: {
  early: boolean;
  triggers: Triggers;
}): Pick<PathEntry, "early" | "triggers"> {
  const { restart, reload, tasks } = triggers;
  return {
    early: early || undefined,
    triggers: restart.length + reload.length + tasks.length > 0 ? { restart, reload, tasks } : undefined,
  };
}

/** Stores what a change of a path must be followed by. A system that is not running gets most of it by booting. */
export function effectsOf(
  { path, name }: { path: string; name: string },
  triggers: Triggers | undefined,
  situation: Situation,
  planner: Planner,
): Script {
  const { system, machine } = situation;
  const { restart = [], reload = [], tasks = [] } = triggers ?? {};
  const effects: [Trigger, string][] = system.tasks
    .filter((task) => tasks.includes(task.name) && (task.needs === "chroot" || allows(machine, task.needs)))
    .map((task) => ["tasks", task.name]);
  if (machine.level === "running") {
    if ([path, name].some((each) => isUnitFile(each) || generatorInput.test(each))) effects.push(["daemon", "systemd"]);
    for (const unit of restart) effects.push(["restart", unit]);
    for (const unit of reload) effects.push(["reload", unit]);
  }
  return planner.trigger(effects);
}
