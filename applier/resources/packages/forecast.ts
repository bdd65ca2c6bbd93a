import type { Upgrade } from "../../plan/plan.ts";

/** What a run will do to the packages. */
export class PackageForecast {
  /** Packages are installed, and may bring users, groups and units that the facts lack. */
  installs = false;
  removes = false;
  /** The units of the packages that are removed. */
  readonly leavingUnits = new Set<string>();
}

export class UpgradeForecast {
  packages: readonly Upgrade[] = [];
}
