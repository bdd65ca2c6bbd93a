import { bootsGenerations } from "../../target/machine.ts";
import { lines, sh } from "../../target/shell/script.ts";
import { readFingerprint, recordScript } from "../generations/plain.ts";
import {
  type Generations,
  generationsProgram,
  markCurrent,
  readGenerations,
  sealScript,
  treeDataset,
} from "../generations/records.ts";
import { todayOf } from "../generations/today.ts";
import { fingerprintOf } from "../generations/view.ts";
import type { Planner } from "../plan/planner.ts";
import { namesOf, type Resource, type Situation } from "../plan/resource.ts";
import { UpgradeForecast } from "./packages/forecast.ts";

/** An installed host's generations, or the fingerprint of another's current one. */
type Facts = Generations | string | null;

const requirePublished = sh`${generationsProgram} published`;

/** `same` says that the config is the current generation's, so that an apply accepts a fallback to that. */
function noteFallback(found: Generations, same: boolean, planner: Planner): void {
  const { all, current, bootedFiles } = found;
  const failed = all.find(({ number, status }) => number > current && status === "failed");
  if (failed && failed.number !== found.accepted) {
    const reason = `did not come up, so the host fell back to ${current}; mend the config, or put it back as it was, and apply`;
    planner.warn("error", "boot", "generation", String(failed.number), reason);
    if (same) planner.step("seal", "accept the fallback", sh`${generationsProgram} accept ${failed.number}`);
  }
  const name = String(found.default);
  if (found.reusedRoot) {
    const reason =
      "could not be given a fresh root, so the host runs from that of the boot before; make room, and reboot";
    planner.warn("error", "boot", "generation", name, reason);
  }
  if (all.find(({ number }) => number === found.default)?.bootFiles === "failed") {
    const again = `\`hostc rollback --to ${name} --next-boot\` tries them again`;
    const reason = `its kernel or initramfs did not come up, so it boots from an earlier one's; ${again}`;
    planner.warn("error", "boot", "generation", name, reason);
  } else if (found.unanswered === found.default) {
    const reason = `runs on the kernel of generation ${bootedFiles}, since nobody unlocked its own in time, or could reach it; the next boot tries again`;
    planner.warn("warning", "boot", "generation", name, reason);
  }
}

function planInstalled(found: Generations, { system, upgrade }: Situation, planner: Planner): void {
  if (!system.zfsRoot) return;
  const { pool, impermanent } = system.zfsRoot;
  const { current, next } = found;
  // Only a secret can change what a generation holds while the config stays the same.
  const following = namesOf(system.tasks.filter(({ runOnChange, needs }) => runOnChange && needs === "chroot"));
  const password = planner.hasChange(
    ({ kind, name, details }) =>
      (kind === "user" && details?.[0] === "password") || (kind === "task" && following.includes(name)),
  );
  const same = found.all.find(({ number }) => number === current)?.fingerprint === fingerprintOf(system);
  noteFallback(found, same, planner);
  const upgrades = planner.ask(UpgradeForecast).packages;
  const today = todayOf(system);
  const hasToday = today?.id === found.today && found.published;
  if (!same || upgrades.length > 0 || password) {
    if (impermanent) planner.needsDraft({ from: current, number: next, upgrades });
    const dataset = impermanent ? treeDataset(pool, next) : `${pool}/system/root`;
    const touchesToday = planner.hasChange(
      ({ kind, name }) => kind === "user" || kind === "group" || today?.paths.includes(name) === true,
    );
    const script = lines([
      sealScript(system, dataset, next, upgrade ? "upgrade" : "apply", hasToday && !touchesToday),
      markCurrent(next),
      requirePublished,
    ]);
    planner.change("seal", { action: "create", kind: "generation", name: String(next) }, script);
    return;
  }
  if (today && !hasToday) {
    const script = sh`${today.script}\n${generationsProgram} publish\n${requirePublished}`;
    planner.change("seal", { action: "update", kind: "boot files", name: "on each ESP" }, script);
  }
  if (found.default === current) return;
  const details = ["the next boot takes it"];
  const change = { action: "update", kind: "generation", name: String(current), details } as const;
  planner.change("seal", change, sh`${generationsProgram} select ${current}`);
}

/** Makes a generation when the config has moved on from the current one. Repairing drift needs none. */
export const generation: Resource<Facts> = {
  unverified: true,
  async probe({ session, machine, scope }) {
    if (scope !== "host" || machine.level !== "running") return null;
    return bootsGenerations(machine) ? readGenerations(session, machine) : readFingerprint(session);
  },

  plan(found, situation, planner) {
    const { system, upgrade, machine, returnsTo } = situation;
    if (returnsTo !== undefined) {
      const boots = bootsGenerations(machine);
      const select = boots && lines([todayOf(system)?.script ?? false, sh`${generationsProgram} select ${returnsTo}`]);
      planner.step("seal", `choose generation ${returnsTo}`, lines([select, markCurrent(returnsTo)]));
    } else if (typeof found !== "string") {
      if (found) planInstalled(found, situation, planner);
    } else if (found !== "" || planner.hasStep() || system.ownRoot) {
      // A config that has changed nothing yet leaves no trace.
      const current = planner.ask(UpgradeForecast).packages.length > 0 ? "" : found;
      const script = recordScript(system, current, upgrade ? "upgrade" : "apply");
      if (script) planner.step("seal", "record the generation", script);
    }
  },
};
