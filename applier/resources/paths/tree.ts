import { dirname } from "node:path/posix";
import { hasLastingPart, lastingPlaces } from "../../generations/view.ts";
import { isWithin, type Planner } from "../../plan/planner.ts";
import type { Situation } from "../../plan/resource.ts";
import type { PathEntry } from "../../state/state.ts";
import { AccountForecast } from "../accounts/forecast.ts";
import { MountForecast } from "../mount-forecast.ts";
import { PackageForecast } from "../packages/forecast.ts";
import type { PathFacts } from "./facts.ts";
import type { Found } from "./inspect.ts";
import { type SavedOriginal, savedOriginalOf } from "./originals.ts";
import { ancestorsOf, type Wanted } from "./wanted.ts";
import type { Work } from "./work.ts";

/** The host's tree as this run will meet it, and the work on it so far. */
export class Tree {
  readonly works: Work[] = [];
  /** They follow all staged files, so that each is validated before the first takes its place. */
  readonly placements: Work[] = [];
  /** The paths that leave the config, and will not be there afterwards. */
  readonly gone = new Set<string>();
  private readonly lastingPlaces: string[];
  private readonly safe = new Map<string, boolean>();

  constructor(
    readonly facts: PathFacts,
    readonly situation: Situation,
    readonly planner: Planner,
  ) {
    this.lastingPlaces = hasLastingPart(situation) ? lastingPlaces(situation.system) : [];
  }

  /** What will be at a path when its turn comes. */
  found(path: string): Found | undefined {
    const cleared = this.gone.size > 0 && [path, ...ancestorsOf(path)].some((each) => this.gone.has(each));
    return cleared || this.planner.ask(MountForecast).isCovered(path) ? undefined : this.facts.found.get(path);
  }

  /** Records a wanted path in the state. */
  note({ path, name }: Wanted, entry: PathEntry): PathEntry {
    const lasting = this.lastingPlaces.some((place) => isWithin(path, place) || isWithin(name, place)) || undefined;
    const whole = { ...entry, lasting, saved: this.facts.before.get(path)?.saved };
    this.planner.state.paths.set(path, whole);
    return whole;
  }

  savedOriginalOf(path: string, { saved, lasting = false }: PathEntry): SavedOriginal {
    return savedOriginalOf(saved ?? path, lasting, this.facts.savedOriginals);
  }

  /** Whether nobody else can put a link in the way of a path beneath this directory. */
  isSafe(directory: string): boolean {
    if (directory === "/" || !this.situation.machine.privileged) return true;
    const known = this.safe.get(directory);
    if (known !== undefined) return known;
    const [found, wanted] = [this.facts.found.get(directory), this.facts.wanted.get(directory)];
    const isSafe =
      !this.planner.ask(MountForecast).isCovered(directory) &&
      (found ? found.uid === 0 && (found.mode & 0o022) === 0 : !this.planner.ask(PackageForecast).installs) &&
      (wanted?.kind !== "directory" || (wanted.owner === "root" && (Number.parseInt(wanted.mode, 8) & 0o022) === 0)) &&
      !this.planner.ask(AccountForecast).homes.has(directory) &&
      this.isSafe(dirname(directory));
    this.safe.set(directory, isSafe);
    return isSafe;
  }
}
