// Large contents lie on the host once, under their hashes, for as long as a generation names them.

import { originOf } from "../../../generators/paths/large-content.ts";
import type { File, HashedContent } from "../../../generators/system/index.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import { bootStore } from "../../generations/records.ts";
import { draftContents, lastingPlaces } from "../../generations/view.ts";
import { isWithin, type Planner } from "../../plan/planner.ts";
import type { Probe, Situation } from "../../plan/resource.ts";
import { lastingDirectory, stateDirectory } from "../../state/state.ts";

function isOnPool({ system, scope, machine }: Situation): boolean {
  return system.zfsRoot !== null && (scope === "install" || machine.level === "running");
}

function isInGeneration(path: string, { system }: Situation): boolean {
  return system.zfsRoot === null || !lastingPlaces(system).some((place) => isWithin(path, place));
}

export function storeOf(situation: Situation): string {
  if (situation.scope === "generation") return draftContents;
  return `${isOnPool(situation) ? lastingDirectory : stateDirectory}/contents`;
}

export function hashedContentOf({ content }: File): HashedContent | undefined {
  return "sha256" in content ? content : undefined;
}

export async function listStore(probe: Probe): Promise<Set<string>> {
  const names = await probe.session.glance("list the stored contents", sh`names_in ${storeOf(probe)}`);
  return new Set(names.split("\n").filter(Boolean));
}

/** Decides what has to be sent to the store. */
export class StorePlanner {
  private readonly coming = new Set<string>();
  private readonly folder: string;

  /** `stored` leaves out what was found damaged. */
  constructor(
    private readonly stored: ReadonlySet<string>,
    private readonly situation: Situation,
    private readonly planner: Planner,
  ) {
    this.folder = storeOf(situation);
  }

  /** Answers with where the content will lie when the run starts. */
  require(path: string, content: HashedContent): string {
    const { sha256 } = content;
    if (!this.stored.has(sha256) && !this.coming.has(sha256)) {
      this.coming.add(sha256);
      if ("url" in content || originOf(content)) this.planner.upload(this.folder, content);
      else this.planner.refuse("file", path, "the host has lost this content; apply the host file as it was then");
    }
    return `${this.folder}/${sha256}`;
  }

  /** A file that is right already need not be sent, but a rollback may need its content. */
  keepCopy(path: string, { sha256 }: HashedContent): Script | undefined {
    if (this.stored.has(sha256) || this.situation.machine.level !== "running" || !isInGeneration(path, this.situation))
      return undefined;
    return sh`store_copy ${path} ${`${this.folder}/${sha256}`}`;
  }
}

/** Comes after the generation of this run is recorded. */
export function planPruning({ stored }: { stored: ReadonlySet<string> }, situation: Situation, planner: Planner): void {
  const isUsed = stored.size > 0 || situation.system.files.some(hashedContentOf);
  if (situation.scope !== "host" || !isUsed || !planner.hasStep()) return;
  const records = `${isOnPool(situation) ? bootStore : stateDirectory}/generations`;
  planner.step("tidy", "delete the contents that no generation has", sh`prune_store ${storeOf(situation)} ${records}`);
}
