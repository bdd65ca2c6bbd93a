import { isInstalled } from "../../../target/machine.ts";
import type { Script } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Situation } from "../../plan/resource.ts";
import { type Block, describeContent, sameId } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";

/** `unseen` is a device that this run opens, and that may hold anything. */
export type Verdict = "ours" | "blank" | "unseen" | "absent" | "foreign";

/** The one disk, volume, array or pool that is being planned. */
export class Subject {
  constructor(
    readonly planner: Planner,
    readonly situation: Situation,
    private readonly stage: Stage,
    readonly kind: string,
    readonly name: string,
  ) {
    planner.holdsData(kind, name);
  }

  /** Whether an earlier run has dealt with it. */
  get isKnown(): boolean {
    return this.situation.state.data.has(`${this.kind} ${this.name}`);
  }

  /** Whether system disks may be made and opened: by an install, or on the host that it made. */
  get ownsSystemDisks(): boolean {
    const { machine, system } = this.situation;
    return isInstalled(machine) || (machine.level === "installer" && system.ownRoot !== undefined);
  }

  part(kind: string, name: string): Subject {
    return new Subject(this.planner, this.situation, this.stage, kind, `${this.name}/${name}`);
  }

  change(action: Change["action"], details: string[], script: Script): void {
    this.planner.change(this.stage, { action, kind: this.kind, name: this.name, details }, script);
  }

  /** A step that belongs to its earlier changes, and is not shown by itself. */
  follow(label: string, script: Script): void {
    this.planner.step(this.stage, label, script);
  }

  refuse(reason: string): void {
    this.planner.refuse(this.kind, this.name, reason);
  }

  defer(reason: string): void {
    this.planner.defer(this.kind, this.name, reason);
  }

  note(reason: string): void {
    this.planner.note(this.kind, this.name, reason);
  }

  /** Keeps the whole plan from running until the user agrees. It is still planned, so that they see to what. */
  requireConsent(what: string): void {
    this.hasConsent(what, "refuse");
  }

  private get consent(): string {
    return `${this.kind.split(" ").at(-1)}:${this.name}`;
  }

  get isConsented(): boolean {
    return this.situation.consents.includes(this.consent);
  }

  hasConsent(what: string, otherwise: "refuse" | "defer" = "defer"): boolean {
    const { consent } = this;
    if (this.isConsented) return true;
    this.planner[otherwise](this.kind, this.name, `${what}; to agree, add --consent ${consent}`, consent);
    return false;
  }

  /** hostc knows its own work by its id, and makes something only on a blank device. Anything else is refused. */
  judge(device: string, block: Block | null, uuid: string): Verdict {
    const coming = this.planner.ask(DeviceForecast).coming.get(device);
    if (coming) return coming.opened ? "unseen" : "blank";
    if (!block) {
      this.planner.tell(DeviceForecast).absent.add(device);
      return "absent";
    }
    if (block.signatures.some((signature) => sameId(signature.uuid, uuid))) return "ours";
    if (block.signatures.length + block.holders.length === 0) return "blank";
    const problem =
      block.signatures.length > 0
        ? `holds ${describeContent(block.signatures)}, which hostc did not put there`
        : "is in use";
    this.refuse(`${device} ${problem}`);
    return "foreign";
  }

  /** Defers, and answers false, unless each of a new thing's devices is blank or `also`. */
  canBeMade(devices: readonly string[], verdicts: readonly Verdict[], also?: Verdict): boolean {
    const absent = devices[verdicts.indexOf("absent")];
    if (absent) this.defer(`${absent} is not there`);
    else if (verdicts.includes("unseen")) this.defer("its devices are being opened; apply again once they are");
    return verdicts.every((verdict) => verdict === "blank" || verdict === also);
  }
}
