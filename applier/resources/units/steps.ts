import { sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import type { UnitFacts } from "./facts.ts";

export const wayIn = "ssh.service";
export const networkd = "systemd-networkd.service";

export function planEnabling(
  alias: string,
  enabled: boolean,
  found: UnitFacts,
  planner: Planner,
  stage: Stage = "reload",
): void {
  const name = found.id ?? alias;
  const verb = enabled ? "enable" : "disable";
  const after = sh`control ${enabled ? "disable" : "enable"} -- ${name}`;
  // One that was not there is disabled while it still is.
  const back =
    enabled && name === wayIn ? undefined : found.exists ? { after } : enabled ? { before: after } : undefined;
  const change: Change = { action: "update", kind: "unit", name, details: [verb] };
  planner.change(
    stage,
    change,
    found.exists ? sh`systemctl ${verb} -- ${name}` : sh`set_enabled ${verb} ${name}`,
    back,
  );
}

/** For a unit whose file was hostc's own. What the plan sees of it goes with that file, so the run has to look again. */
export function planEnablingAnew(name: string, enabled: boolean, planner: Planner): void {
  const change: Change = { action: "update", kind: "unit", name, details: [enabled ? "enable" : "disable"] };
  const script = enabled
    ? sh`[ "$(systemctl is-enabled -- ${name} 2>/dev/null)" != disabled ] || systemctl enable -- ${name}`
    : sh`set_enabled disable ${name}`;
  planner.change("reload", change, script);
}

export function planStop(alias: string, stage: "stop" | "units", found: UnitFacts, planner: Planner): void {
  const name = found.id ?? alias;
  const back = found.active ? { after: sh`control start -- ${name}` } : undefined;
  planner.change(stage, { action: "stop", kind: "unit", name }, sh`systemctl stop -- ${name} || [ $? = 5 ]`, back);
}
