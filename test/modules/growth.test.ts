// Counts the evaluator's steps, which unlike times are the same in every run. `npm run bench -- wireguard stars` has the times.
import { describe, expect, it } from "vitest";
import { STARS, writeStar } from "../../bench/stars.ts";
import { openFleet } from "../../operations/fleet.ts";
import { scratchFolder } from "../support/hostc.ts";

/** What each of these hosts costs the whole fleet, when they are checked in this order. */
async function stepsOf(star, spokes: number, names: string[]) {
  const folder = scratchFolder();
  writeStar(folder, star, spokes);
  const { hosts } = await openFleet([folder], {}, {});
  const total = () => hosts.reduce((sum, { evaluation }) => sum + evaluation.budget.spent, 0);
  return names.map((name) => {
    const before = total();
    const found = hosts.find((host) => host.name === name).check();
    expect(found.filter(({ severity }) => severity === "error")).toEqual([]);
    return total() - before;
  });
}

describe.each(Object.entries(STARS))("%s", (_, star) => {
  it("costs as much for each further spoke as for the one before", async () => {
    const names = [...Object.keys(star.centres), "h00010", "h00011"];
    const [few, more, most] = [
      await stepsOf(star, 34, names),
      await stepsOf(star, 68, names),
      await stepsOf(star, 102, names),
    ];
    for (const [i, name] of names.entries())
      expect.soft(most[i] - more[i], name).toBeLessThanOrEqual((more[i] - few[i]) * 1.01 + 100);
    // A spoke's WireGuard file lists every other spoke's address, and copying that text counts too.
    expect(most.at(-1) - few.at(-1)).toBeLessThanOrEqual(star === STARS.wireguard ? 68 * 4 : 0);
  });
});
