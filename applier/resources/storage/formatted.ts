// A device that looks blank may only be damaged, so what hostc has seen formatted is not formatted again unasked.

import type { System } from "../../../generators/system/index.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Situation } from "../../plan/resource.ts";
import { DeviceForecast } from "./forecast.ts";
import type { Subject } from "./subject.ts";

/** Keeps a thing's record for a plan that does not get to see the thing. */
export function keepRecord(kind: string, name: string, { state }: Situation, planner: Planner): void {
  const key = `${kind} ${name}`;
  const ids = state.formatted.get(key) ?? (state.data.has(key) ? undefined : []);
  if (ids) planner.state.formatted.set(key, ids);
}

/** An id that stays with the hardware: a new disk's volume has the old one's name, and another id. */
function idOfMember(device: string, { luks, disks }: System): string {
  const volume = luks.find(({ name }) => device === `/dev/mapper/${name}`);
  return volume?.uuid ?? disks.find((disk) => disk.device === device)?.guid ?? device;
}

/** What is known of one file system, LUKS volume, array, volume group, btrfs or pool. */
export class Formatting {
  private readonly key: string;
  private readonly ids: string[];

  /** Without a `uuid` that follows its hardware, it is known by its members. */
  constructor(
    private readonly subject: Subject,
    private readonly devices: readonly string[],
    uuid?: string,
  ) {
    const { kind, name, situation } = subject;
    this.key = `${kind} ${name}`;
    this.ids = uuid ? [uuid] : devices.map((device) => `${kind} ${idOfMember(device, situation.system)}`);
  }

  /** Whether this run makes all that it lies on. */
  get isOnNewDevices(): boolean {
    return this.devices.every(
      (device) => this.subject.planner.ask(DeviceForecast).coming.get(device)?.opened === false,
    );
  }

  private get wasSeen(): boolean {
    const { formatted } = this.subject.situation.state;
    if ([...formatted.values()].flat().some((id) => this.ids.includes(id))) return true;
    return this.subject.isKnown && !formatted.has(this.key) && !this.isOnNewDevices;
  }

  /** It is there, or will be after this run. An image leaves its data disks behind, so an install records nothing. */
  record(): void {
    if (this.subject.situation.scope !== "install") this.subject.planner.state.formatted.set(this.key, this.ids);
  }

  /** For devices that look blank. `advice` says how to get back what they held. */
  begin(advice: string): void {
    if (this.wasSeen)
      this.subject.requireConsent(
        `looks blank, but it was there before, and may only be damaged; ${advice}. Making it anew loses what it held`,
      );
    this.record();
  }

  /** For a device that only the run will see: `script`, or in its place one that formats nothing. */
  unlessSeen(uuid: string, script: Script): Script {
    const refuses = this.wasSeen && !this.subject.isConsented;
    this.record();
    const message = "it was there before, and is not found; `hostc plan` now says what can be done";
    return refuses ? sh`carries ${this.devices} ${uuid} || fail ${message}` : script;
  }
}
