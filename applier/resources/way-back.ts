import { sh } from "../../target/shell/script.ts";
import type { Resource } from "../plan/resource.ts";
import { waysOf } from "../state/state.ts";

interface Facts {
  /** The runs that wait to be confirmed. */
  armed: string;
  /** Why the host last went back, if nobody has been told. */
  undone: string;
}

/** To end a sentence with. A line of host.sh's `trouble` completes "could not …", and one of `remark` stands alone. */
export function describeTrouble(all: readonly string[]): string {
  const failures = all.filter((line) => !line.startsWith("+ "));
  const remarks = all.flatMap((line) => (line.startsWith("+ ") ? [`; ${line.slice(2)}`] : []));
  return `${failures.length > 0 ? `; but it could not ${failures.join(", or ")}` : ""}${remarks.join("")}`;
}

/** What the way back has left on a host, and the watchdog that a generation must have for it. */
export const wayBack: Resource<Facts> = {
  library: "applier/run/way-back/host.sh",

  async probe({ session, machine }) {
    if (machine.level !== "running") return { armed: "", undone: "" };
    const [armedFile, undoneFile] = [`${waysOf(machine)}/armed`, `${waysOf(machine)}/undone`];
    const script = sh`line=
{ [ ! -e ${armedFile} ] || read -r line <${armedFile}; } && printf '%s\\n' "$line" &&
  { [ ! -e ${undoneFile} ] || cat ${undoneFile}; }`;
    const [armed = "", reason = "", ...trouble] = (await session.glance("look for an unconfirmed run", script))
      .trimEnd()
      .split("\n");
    return { armed, undone: reason + describeTrouble(trouble) };
  },

  plan({ armed, undone }, { scope, machine }, planner) {
    if (scope === "install" || scope === "generation")
      planner.step("reload", "install the watchdog", sh`install_watchdog`);
    if (armed) {
      planner.follows(armed);
      planner.note("run", "unconfirmed", "an apply now finishes it; otherwise the host undoes it");
    } else if (undone) {
      planner.note("run", "undone", `the host has undone the last one, since ${undone}`);
      planner.step("stop", "forget that a run was undone", sh`discard ${waysOf(machine)}/undone`);
    }
  },
};
