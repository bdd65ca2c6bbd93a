import { rowsOf } from "../../applier/plan/output.ts";
import { unlessZfs } from "../../applier/resources/storage/zfs.ts";
import { Failure } from "../../target/failure.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";

export interface Dated {
  name: string;
  created: number;
}

export interface DatasetFacts extends Dated {
  /** Its newest snapshot, named without the dataset. */
  newest: Dated | null;
  /** The newest that sanoid or zrepl took. */
  newestAutomatic: Dated | null;
}

/** Reads `zfs list -Hp -o name,creation`. */
export function parseDated(output: string): Dated[] {
  return rowsOf(output, "\t").map(([name = "", created = ""]) => {
    if (!/^\d+$/.test(created)) throw new Failure(`cannot understand this line of \`zfs list\`: ${name} ${created}`);
    return { name, created: Number(created) };
  });
}

export function withSnapshots(datasets: readonly Dated[], snapshots: readonly Dated[]): Map<string, DatasetFacts> {
  const all = new Map<string, DatasetFacts>(
    datasets.map((dataset) => [dataset.name, { ...dataset, newest: null, newestAutomatic: null }]),
  );
  for (const { name: full, created } of snapshots.toSorted((a, b) => a.created - b.created)) {
    const [dataset = "", name = ""] = full.split("@");
    const facts = all.get(dataset);
    if (!facts) continue;
    facts.newest = { name, created };
    if (/^(autosnap|zrepl)_/.test(name)) facts.newestAutomatic = facts.newest;
  }
  return all;
}

/** Those of the datasets that matter. Their names come first, since `zfs list` fails on one that is not there. */
export async function probeDatasets(
  session: Session,
  matters: (name: string) => boolean,
): Promise<Map<string, DatasetFacts>> {
  const list = sh`${unlessZfs}\nexec zfs list -Hp -o name,creation`;
  const all = parseDated(await session.read("list the datasets", sh`${list} -t filesystem,volume`));
  const datasets = all.filter(({ name }) => matters(name));
  if (datasets.length === 0) return new Map();
  const script = sh`${list} -t snapshot -d 1 ${datasets.map(({ name }) => name)}`;
  return withSnapshots(datasets, parseDated(await session.read("list the snapshots", script)));
}
