import { rowsOf } from "../../applier/plan/output.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import type { WatchedUnits } from "./expectations.ts";

/** Units are named without their suffix. */
export interface JobFacts {
  /** The machine's clock. */
  now: number;
  failed: string[];
  running: string[];
  /** Every unit that has failed, by its full name. */
  failedUnits: string[];
  /** When each timer's file was written, and under `sanoid` and `zrepl` their configuration. */
  installed: Map<string, number>;
}

const configurations = ["/etc/sanoid/sanoid.conf", "/etc/zrepl/zrepl.yml"];
const unitFolder = "/etc/systemd/system";

export async function probeJobs(session: Session, { services, timers }: WatchedUnits): Promise<JobFacts> {
  const patterns = services.map((name) => `${name}.service`);
  const timerFiles = timers.map((name) => `${unitFolder}/${name}.timer`);
  const [now, failed, units, files] = await Promise.all([
    session.read("read the clock", sh`exec date +%s`),
    session.read("list the failed units", sh`exec systemctl list-units --failed --full --plain --no-legend`),
    session.read("list the jobs", sh`exec systemctl list-units --all --full --plain --no-legend -- ${patterns}`),
    session.read(
      "look at the timers",
      sh`for pattern in ${configurations} ${timerFiles}; do
  for file in $pattern; do
    if [ -e "$file" ]; then set -- "$@" "$file"; fi
  done
done
[ $# = 0 ] || exec stat -L -c '%Y %n' "$@"`,
    ),
  ]);
  const stem = (name = ""): string => name.replace(/^.*\/|\.\w+$/g, "");
  const inState = (wanted: string): string[] =>
    rowsOf(units, /\s+/).flatMap(([unit, , state]) => (state === wanted ? [stem(unit)] : []));
  return {
    now: Number(now),
    failed: inState("failed"),
    failedUnits: rowsOf(failed, /\s+/).map(([unit = ""]) => unit),
    running: inState("activating"),
    installed: new Map(rowsOf(files, " ").map(([time, file]) => [stem(file), Number(time)])),
  };
}
