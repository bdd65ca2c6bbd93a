import { isWithin } from "../plan/planner.ts";

/** Where a run will mount something, and where it cannot. */
export class MountForecast {
  /** Places that get a new mount, so that the facts beneath them do not hold. */
  readonly covered: string[] = [];
  /** Places that ought to be mounted and cannot be, where nothing may be written. */
  readonly unavailable: string[] = [];
  /** The mount units that are already planned for. */
  readonly units = new Set<string>();
  /** A mount unit starts before the other files are written, so the files of units have to come first. */
  startsUnits = false;

  isCovered(path: string): boolean {
    return this.covered.some((place) => isWithin(path, place));
  }

  isUnavailable(path: string): boolean {
    return this.unavailable.some((place) => isWithin(path, place));
  }
}
