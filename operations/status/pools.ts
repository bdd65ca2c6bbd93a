import { rowsOf } from "../../applier/plan/output.ts";
import { unlessZfs } from "../../applier/resources/storage/zfs.ts";
import { Failure } from "../../target/failure.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";

/** ZFS remembers only a pool's latest scan, so a resilver hides the scrub before it. */
export interface Scan {
  state: "finished" | "running" | "paused" | "canceled" | "resilvered" | "resilvering";
  /** When it ended or was paused; for one that is under way, when it began. */
  time: number;
  errors: number;
}

export interface PoolFacts {
  name: string;
  health: string;
  /** In bytes. A pool that cannot be opened has neither. */
  size: number | null;
  allocated: number | null;
  scan: Scan | null;
  dataErrors: number;
}

// The words of print_scan_scrub_resilver_status and print_rebuild_status_impl, in OpenZFS's zpool_main.c.
const scanStates: [RegExp, Scan["state"]][] = [
  [/^scrub repaired /, "finished"],
  [/^scrub in progress /, "running"],
  [/^scrub paused /, "paused"],
  [/^(scrub|resilver( \(.*\))?) canceled /, "canceled"],
  [/^resilvered /, "resilvered"],
  [/^resilver( \(.*\))? in progress /, "resilvering"],
];

function parseScan(pool: string, line: string): Scan {
  const state = scanStates.find(([pattern]) => pattern.test(line))?.[1];
  const time = Date.parse(`${/ (?:on|since) (\w{3} \w{3} [ \d]\d [\d:]{8} \d{4})$/.exec(line)?.[1]} UTC`) / 1000;
  if (!state || Number.isNaN(time)) throw new Failure(`cannot understand the last scan of the pool ${pool}: ${line}`);
  return { state, time, errors: Number(/ with (\d+) errors /.exec(line)?.[1] ?? 0) };
}

function bytes(text: string | undefined): number | null {
  return /^\d+$/.test(text ?? "") ? Number(text) : null;
}

/** Reads the output of the two commands of `probePools`. */
export function parsePools(list: string, status: string): PoolFacts[] {
  const reports = status.split(/^ {2}pool: /m).slice(1);
  return rowsOf(list, "\t").map(([name = "", health, size, allocated]) => {
    const report = reports.find((text) => text.startsWith(`${name}\n`));
    if (!health || !report) throw new Failure(`\`zpool list\` names the pool ${name}, and \`zpool status\` does not`);
    // A sequential resilver has a line for each vdev.
    const [scan = null] = [...report.matchAll(/^ {2}scan: (?!none requested)(.*)$/gm)]
      .map(([, line = ""]) => parseScan(name, line))
      .sort((a, b) => b.time - a.time);
    const dataErrors = Number(/^errors: (\d+) data errors/m.exec(report)?.[1] ?? 0);
    return { name, health, size: bytes(size), allocated: bytes(allocated), scan, dataErrors };
  });
}

/** Every imported pool. */
export async function probePools(session: Session): Promise<PoolFacts[]> {
  const [list, status] = await Promise.all([
    session.read("list the pools", sh`${unlessZfs}\nexec zpool list -Hp -o name,health,size,allocated`),
    session.read("read the state of the pools", sh`${unlessZfs}\nexport TZ=UTC0\nexec zpool status`),
  ]);
  return parsePools(list, status);
}
