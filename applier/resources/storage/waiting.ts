// Units that would only wait for a dead disk and then fail. They are passed over, so that it stops no other change.

import { escapeUnitPath } from "../../../compiler/escape/unit-name.ts";
import type { System } from "../../../generators/system/index.ts";
import { sh } from "../../../target/shell/script.ts";
import type { Resource } from "../../plan/resource.ts";
import { MountForecast } from "../mount-forecast.ts";
import { pathOfUnit } from "../units/facts.ts";
import { DeviceForecast } from "./forecast.ts";

/** The mounts, swaps and built-in services of a system, each with the units that it waits for. */
function waitersOf({ files }: System): { name: string; after: string[] }[] {
  return files.flatMap(({ path, content }) => {
    const name = /^\/etc\/systemd\/system\/(hostc-[^/]+\.service|[^/]+\.(swap|mount))$/.exec(path)?.[1];
    if (!name || !("text" in content)) return [];
    const after = [...content.text.matchAll(/^After=(.*)/gm)].flatMap(([, names = ""]) => names.split(" "));
    const device = /^What=(\/dev\/.*)/m.exec(content.text)?.[1];
    return [{ name, after: device ? [...after, `${escapeUnitPath(device)}.device`] : after }];
  });
}

export function unitsWaitingFor(devices: ReadonlySet<string>, system: System): Set<string> {
  const blocked = new Set([...devices].map((device) => `${escapeUnitPath(device)}.device`));
  const waiters = blocked.size === 0 ? [] : waitersOf(system);
  // A swap unit waits for the service that opens its device.
  for (const { name, after } of [...waiters, ...waiters])
    if (after.some((each) => blocked.has(each))) blocked.add(name);
  return blocked;
}

/** A generation holds no disks, so a rollback learns from its units which devices to look for. */
export const absentDevices: Resource<string[]> = {
  async probe({ scope, system, session }) {
    const units = scope === "rollback" ? waitersOf(system).flatMap(({ after }) => after) : [];
    // Swap under a random key gets its device only when it starts.
    const devices = units.filter((name) => /^dev-(?!mapper-swap).*\.device$/.test(name)).map(pathOfUnit);
    if (devices.length === 0) return [];
    const script = sh`for device in ${devices}; do [ -e "$device" ] || printf '%s\\n' "$device"; done`;
    return (await session.read("look for the disks", script)).split("\n").filter(Boolean);
  },

  plan(devices, { system }, planner) {
    for (const device of devices) planner.tell(DeviceForecast).absent.add(device);
    for (const name of unitsWaitingFor(new Set(devices), system))
      if (name.endsWith(".mount")) planner.tell(MountForecast).unavailable.push(pathOfUnit(name));
  },
};
