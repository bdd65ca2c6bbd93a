import { Failure } from "../../target/failure.ts";
import { orFailure } from "../../target/session.ts";
import { findUnpersistedData, lineThatKeeps } from "../generations/unpersisted.ts";
import { hasFreshRoot } from "../generations/view.ts";
import { isWithin } from "../plan/planner.ts";
import type { Resource } from "../plan/resource.ts";

const mostShown = 10;

/** Names the data that the next boot would erase. */
export const unpersisted: Resource<string[] | Failure> = {
  unverified: true,
  slowCheck: true,
  lane: "search",
  async probe({ system, machine, scope, session }) {
    if (scope !== "host" || !hasFreshRoot({ system, machine })) return [];
    // Not knowing must not keep an apply from mending the host.
    return orFailure(findUnpersistedData(session, machine.rootDataset ?? "", system));
  },

  plan(places, { system }, planner) {
    if (places instanceof Failure) {
      planner.warn("warning", "unpersisted", "data in", "the root", `is unknown: ${places.message}`);
      return;
    }
    const isComing = (place: string): boolean =>
      planner.hasChange(({ kind, name }) => kind === "persisted path" && isWithin(place.replace(/\/$/, ""), name));
    const left = places.filter((place) => !isComing(place));
    for (const place of left.slice(0, mostShown))
      planner.warn(
        "warning",
        "unpersisted",
        "data in",
        place,
        `the next boot erases it; ${lineThatKeeps(place, system)}`,
      );
    if (left.length <= mostShown) return;
    const more = `${left.length - mostShown} more places`;
    planner.warn("warning", "unpersisted", "data in", more, "the next boot erases it; see `hostc unpersisted`");
  },
};
