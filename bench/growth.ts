/** How `check` grows with the number of hosts around one hub. */

import { join } from "node:path";
import { bin, scratchFolder } from "../test/support/hostc.ts";
import { hostName } from "./fleets.ts";
import { type Command, compare, type Measurements } from "./measure.ts";
import { STARS, type Star, writeStar } from "./stars.ts";

async function growing(feature: string, star: Star, subjects: Record<string, string>): Promise<string[]> {
  const [few, many] = [scratchFolder(), scratchFolder()];
  writeStar(few, star, 100);
  writeStar(many, star, 1000);
  const rows: string[] = [];
  for (const [subject, file] of Object.entries(subjects)) {
    const check = (folder: string): Command => [process.execPath, bin, "check", join(folder, file)];
    rows.push(
      await compare({
        work: `\`check\` of ${subject}, with 1,000 spokes: ${feature}`,
        ours: check(many),
        peerName: "100 spokes",
        peer: check(few),
        target: 12,
        expected: /: ok/,
        rounds: file === "" ? 1 : 3,
      }),
    );
  }
  return rows;
}

export const measurements: Measurements = {
  wireguard: () => growing("WireGuard", STARS.wireguard, { "one spoke": `${hostName(1)}.hc`, "the fleet": "" }),
  async stars() {
    const rows: string[] = [];
    for (const [feature, star] of Object.entries(STARS))
      if (star !== STARS.wireguard) rows.push(...(await growing(feature, star, { "the fleet": "" })));
    return rows;
  },
};
