// The steps that surround a plan's own: arming the way back, keeping what is about to change, and checking health.
import { randomBytes } from "node:crypto";
import type { System } from "../../../generators/system/index.ts";
import { asset } from "../../../target/assets.ts";
import { lines, Script, sh } from "../../../target/shell/script.ts";
import type { Plan, Step } from "../../plan/plan.ts";
import { pendingDirectory, type StoredState, serializeState, stateDirectory, undoneState } from "../../state/state.ts";
import { undoTask } from "./undo-task.ts";

export const wayBackLibrary = "applier/run/way-back/host.sh";

export interface Arming {
  system: System;
  /** What the host was last converged to, where tasks may have to run as they were. */
  previous: System | null;
  plan: Plan;
  stored: StoredState;
  /** The directory of the way back. */
  ways: string;
}

const accountFiles = ["passwd", "shadow", "group", "gshadow"];

/** The users and groups that were there before, and that the steps change. */
function changedAccounts(steps: readonly Step[]): string[] {
  return steps
    .flatMap(({ changes }) => changes)
    .filter(({ kind, action }) => (kind === "user" || kind === "group") && action !== "create")
    .map(({ name }) => name);
}

/** Whether a step's changes outlast the way back. */
export function stays(step: Step): boolean {
  return !step.back && changedAccounts([step]).length === 0;
}

function silent(stage: Step["stage"], label: string, script: Script): Step {
  return { stage, label, script, changes: [] };
}

/** A stage's paths are kept just before it, so that the copy is of what a package or a mount has put there meanwhile. */
function withKeeping(steps: readonly Step[]): { steps: Step[]; putBack: Script[] } {
  const all: Step[] = [];
  const putBack: Script[] = [];
  for (const [i, step] of steps.entries()) {
    const { stage } = step;
    const paths =
      stage === steps[i - 1]?.stage ? [] : steps.flatMap((each) => (each.stage === stage && each.back?.paths) || []);
    if (paths.length > 0) {
      all.push(silent(stage, "keep what is about to change", sh`keep_paths ${stage} ${[...new Set(paths)]}`));
      putBack.unshift(sh`put_back_paths ${stage} || whole=no`);
    }
    all.push(step);
  }
  return { steps: all, putBack };
}

export function healthChecks({ wayBack }: System): Step[] {
  return wayBack.checks.map(({ name, command, timeout }) =>
    silent("units", `pass the health check ${name}`, sh`require_passing ${Math.ceil(timeout)} ${command}`),
  );
}

function healthSteps({ system, plan }: Arming, steps: readonly Step[]): Step[] {
  // What an earlier run that was never confirmed has changed is not known here.
  const units = plan.unconfirmed
    ? system.units.filter(({ name, state }) => state === "active" && !name.includes("@.")).map(({ name }) => name)
    : [...new Set(steps.flatMap(({ back }) => back?.watched ?? []))];
  // sshd and the network take up a change a moment after they are told to.
  const settles = plan.unconfirmed !== "" || steps.some(({ back }) => back?.after || back?.before || back?.task);
  const watches = units.length > 0 || steps.some(({ back }) => back?.watchesMore);
  return [
    ...(watches ? [silent("units", "keep the changed units running", sh`require_healthy ${units}`)] : []),
    ...(!watches && settles ? [silent("units", "let the changes settle", sh`sleep 2`)] : []),
    ...healthChecks(system),
  ];
}

/** `own` is every step but those that follow the confirmation. */
export function guard(arming: Arming, own: readonly Step[]): { steps: Step[]; way: string } {
  const { system, plan, stored, ways } = arming;
  const way = `${ways}/${randomBytes(8).toString("hex")}`;
  const { steps, putBack } = withKeeping(own);
  const accounts = changedAccounts(own);
  const stem = stored.host ?? system.host.stem;
  const before = serializeState(stem, stored.state, stored);
  const states = [...serializeState(stem, undoneState(stored.state, plan.state), stored)];
  // The arming is step 0.
  const once = (part: (step: Step) => Script | undefined): Script[] =>
    steps.flatMap((step, i) => {
      const script = part(step);
      return script ? [sh`if reached ${i + 1}; then\n${script}\nfi`] : [];
    });

  const script = lines([
    sh`root='' state=${stateDirectory} ways=${ways} way=${way}`,
    ...["target/shell/library.sh", "applier/resources/units/units.sh", wayBackLibrary].map(
      (name) => new Script(asset(name)),
    ),
    sh`if [ "$1" = watch ]; then watch ${Math.ceil(system.wayBack.timeout)}; exit; fi\nwhole=yes`,
    sh`order=$2\n[ "$order" = newest ] || reached() { :; }\ncontrol() { insist "$@"; }`,
    ...plan.cleanup.map((tidy) => sh`(${new Script(asset("applier/resources/paths/paths.sh"))}\n${tidy})`),
    sh`[ "$1" = undo ] || exit 0`,
    ...once(({ back }) => back?.before).toReversed(),
    ...putBack,
    accounts.length > 0 && sh`put_back_accounts ${accounts.join(" ")} || whole=no`,
    ...states.map(([file], i) => sh`put_back "$way"/kept/${`state-${i}`} ${file} || whole=no`),
    sh`rm -f ${pendingDirectory}/*`,
    ...[...stored.pending].map((id) => sh`mark ${pendingDirectory} ${id}`),
    sh`sync\nsystemctl daemon-reload`,
    ...once(({ back }) => (back?.task ? undoTask(back.task, arming) : back?.after)),
    sh`[ $whole = yes ]`,
  ]);
  const arm = lines([
    sh`umask 077\nmkdir -p "$way/kept"\nread -r boot </proc/sys/kernel/random/boot_id\necho "$boot" >"$way/boot"`,
    sh`printf '%s\\n' ${script.source} >"$way/script"`,
    ...states.map(([file, text], i) =>
      text === before.get(file)
        ? sh`[ ! -e ${file} ] || cp -a ${file} "$way"/kept/${`state-${i}`}`
        : sh`printf %s ${text} >"$way"/kept/${`state-${i}`}`,
    ),
    accounts.length > 0 &&
      sh`for file in ${accountFiles}; do [ ! -e /etc/$file ] || cp -a /etc/$file "$way/kept"; done`,
    sh`umask 022\narm`,
  ]);
  return { way, steps: [silent("stop", "arm the way back", arm), ...steps, ...healthSteps(arming, own)] };
}
