import { describeVersion } from "../operations/restore/describe.ts";
import type { Replicas } from "../operations/restore/peers.ts";
import { harmless } from "./output.ts";

/** `all` shows every snapshot, and not only the newest. */
export function showReplicas(byDataset: Replicas["byDataset"], all: boolean): string {
  const rows = [...byDataset].flatMap(([dataset, replicas]) => [
    dataset,
    ...replicas.flatMap(({ server, name, history }) => {
      const [newest, ...older] = history?.snapshots.toReversed() ?? [];
      const head = `  ${server}:${name}`;
      if (!newest) return [`${head}  nothing yet`];
      return all
        ? [head, ...[newest, ...older].map((each) => `    ${describeVersion(each)}`)]
        : [`${head}  ${describeVersion(newest)}`];
    }),
  ]);
  return harmless(rows.join("\n"));
}
