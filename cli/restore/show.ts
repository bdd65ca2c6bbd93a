import { formatSize } from "../../generators/storage/sizes.ts";
import type { Divergence } from "../../operations/restore/choose.ts";
import type { Version } from "../../operations/restore/history.ts";
import type { Restoration } from "../../operations/restore/restoration.ts";
import { harmless, type Output } from "../output.ts";
import type { Replicas } from "./peers.ts";

function ageOf({ creation }: Version): number {
  return Math.max(0, Math.round(Date.now() / 1000 - creation));
}

function describe(version: Version): string {
  const age = ageOf(version);
  const span =
    age < 7200
      ? `${Math.floor(age / 60)} min`
      : age < 172_800
        ? `${Math.floor(age / 3600)} h`
        : `${Math.floor(age / 86_400)} d`;
  return `@${version.name}  ${span} old, ${formatSize(version.bytes)}`;
}

/** `all` shows every snapshot, and not only the newest. */
export function showReplicas({ byDataset, silent }: Replicas, all: boolean, output: Output): void {
  const rows = [...byDataset].flatMap(([dataset, replicas]) => [
    dataset,
    ...replicas.flatMap(({ server, name, history }) => {
      const [newest, ...older] = history?.snapshots.toReversed() ?? [];
      const head = `  ${server}:${name}`;
      if (!newest) return [`${head}  nothing yet`];
      return all
        ? [head, ...[newest, ...older].map((each) => `    ${describe(each)}`)]
        : [`${head}  ${describe(newest)}`];
    }),
  ]);
  output.print(harmless(rows.join("\n")));
  for (const [server, reason] of silent) output.tell(harmless(`${server} does not answer: ${reason}`));
  output.record({
    replicas: [...byDataset].flatMap(([dataset, replicas]) =>
      replicas.map(({ server, name, history }) => ({
        ...{ dataset, server, replica: name },
        snapshots: history?.snapshots.map((each) => ({ name: each.name, age: ageOf(each), bytes: each.bytes })) ?? [],
      })),
    ),
    unreachable: [...silent].map(([server, reason]) => ({ server, reason })),
  });
}

export function describeRestoration({
  dataset,
  replica,
  snapshot,
  aside,
  beside,
  converts,
  key,
}: Restoration): string[] {
  return [
    `restore ${dataset} from ${replica.server}: ${describe(snapshot)}`,
    ...(beside ? [`  as ${beside}, beside the present one`] : []),
    ...(aside ? [`  what uses it is stopped meanwhile, and what it holds now is kept as ${aside}`] : []),
    ...(converts
      ? [
          `  the replica is ${key === "none" ? "encrypted, and the dataset will not be" : "plain, and the dataset will be encrypted"}`,
        ]
      : []),
  ];
}

export function describeDivergence({ replica, base }: Divergence): string {
  const next = base ? `goes on from @${base.name}` : "starts again with a full copy";
  const { children } = replica.history;
  const along = !base && children.length > 0 ? `; so do ${children.join(" and ")}` : "";
  return `  ${replica.server}:${replica.name} has diverged: it is kept under .set-aside, and its backup ${next}${along}`;
}
