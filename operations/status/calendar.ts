import { Failure } from "../../target/failure.ts";
import type { Session } from "../../target/session.ts";
import { lines, sh } from "../../target/shell/script.ts";
import type { Timer } from "./expectations.ts";

/** When a timer first fires after a moment; null if it never does again. */
export type Calendar = (timer: Timer, after: number) => Promise<number | null>;

/** systemd leaves out the line in UTC where the local time is the same. */
export function parseElapse(output: string): number | null {
  if (/Next elapse: never/.test(output)) return null;
  const [, date, time] = [...output.matchAll(/(?:Next elapse|\(in UTC\)): \w+ (\S+) (\S+)/g)].at(-1) ?? [];
  const elapse = Date.parse(`${date}T${time}Z`) / 1000;
  if (Number.isNaN(elapse)) throw new Failure(`cannot understand \`systemd-analyze calendar\`: ${output}`);
  return elapse;
}

/** Asks the machine's own systemd, which knows every form of schedule, and asks each question once. */
export function calendarOf(session: Session): Calendar {
  const answers = new Map<string, Promise<number | null>>();
  return ({ schedule, zone }, after) => {
    const script = lines([
      zone !== null && sh`export TZ=${`:${zone}`}`,
      sh`exec systemd-analyze calendar --base-time=${`@${after}`} -- ${schedule}`,
    ]);
    const answer =
      answers.get(script.source) ?? session.read(`work out the schedule "${schedule}"`, script).then(parseElapse);
    answers.set(script.source, answer);
    return answer;
  };
}
