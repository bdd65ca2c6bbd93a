import { type Job, type Planned, runJob } from "../../applier/converge.ts";
import type { Change } from "../../applier/plan/plan.ts";
import type { Watcher } from "../../applier/run/run.ts";
import type { Frontend } from "../frontend.ts";

/** Runs a plan, and tells of its steps and of what an interruption would leave. */
export async function runWatched(host: string, job: Job, planned: Planned, frontend: Frontend): Promise<Change[]> {
  const onOutlook = (text: string | null): void => frontend.notify({ type: "outlook", host, text });
  const watcher: Watcher = {
    notice: (text) => frontend.notify({ type: "step", host, text, lasting: true }),
    activity: (text) => frontend.notify({ type: "state", host, state: "working", text }),
    detail: frontend.isLive ? (text) => frontend.notify({ type: "detail", host, text }) : undefined,
  };
  onOutlook("is as it was");
  try {
    return await runJob(
      { ...job, watcher },
      planned,
      (text) => frontend.notify({ type: "step", host, text }),
      onOutlook,
    );
  } finally {
    onOutlook(null);
  }
}
