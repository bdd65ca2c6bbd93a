import { converge, type Job, planJob } from "../../applier/converge.ts";
import { generationsProgram } from "../../applier/generations/records.ts";
import { changesOf, type Plan } from "../../applier/plan/plan.ts";
import { connect } from "../../target/connect.ts";
import { Failure } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import { pinned } from "../../target/ssh.ts";
import type { Frontend } from "../frontend.ts";
import type { Phases } from "../phases.ts";
import { hostPlanOf, planReportOf } from "../plan-report.ts";
import { type Access, pinnedKey } from "../unlock/access.ts";

/** The end of an install: does what needs a running system, and makes sure that nothing is left. */
export async function finishInstall(access: Access, phases: Phases, frontend: Frontend): Promise<void> {
  const { system, lock, secrets, sshd } = access;
  const ending = new AbortController();
  const plan = await phases
    .run("apply", async (): Promise<Plan> => {
      const connection = await connect(
        { type: "ssh", endpoint: pinned(sshd, pinnedKey(access, "host")) },
        ending.signal,
      );
      const script = sh`timeout 180 systemctl is-system-running --wait >/dev/null || :\n${generationsProgram} booted`;
      await connection.session.read("finish the first boot", script);
      const job: Job = { system, connection, secrets, ids: lock?.ids ?? {}, scope: "host", wayBack: false };
      await converge(job, phases.detail);
      return (await planJob(job)).plan;
    })
    .catch((error: unknown) => {
      throw error instanceof Failure
        ? new Failure(error.message, "the system is installed and runs; fix the cause and run `hostc apply`")
        : error;
    })
    .finally(() => ending.abort());
  const { stem } = system.host;
  frontend.notify({ type: "data", fields: { hosts: { [stem]: planReportOf(plan) } } });
  frontend.notify({ type: "plan", plan: hostPlanOf(stem, "installed", plan) });
  phases.sumUp();
  if (changesOf(plan).length > 0)
    throw new Failure(`${stem} is installed, but its plan is not empty`, "run `hostc apply`");
}
