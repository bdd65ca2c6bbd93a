// One host's rollback: the plan, and how it is carried out.
import { type Job, planJob, refusalOf } from "../../applier/converge.ts";
import { withStorageOf } from "../../applier/generations/plain.ts";
import { generationsProgram, readSystemOf } from "../../applier/generations/records.ts";
import { accessWarnings, chooseGeneration } from "../../applier/generations/rollback.ts";
import { readToday, withToday } from "../../applier/generations/today.ts";
import { hasData } from "../../applier/resources/apps/facts.ts";
import { resolveSecrets } from "../../applier/run/run.ts";
import { Failure } from "../../target/failure.ts";
import { heldKeys } from "../../target/held-keys.ts";
import { bootsGenerations, isInstalled } from "../../target/machine.ts";
import { sh } from "../../target/shell/script.ts";
import { runWatched } from "../apply/run-job.ts";
import type { Frontend } from "../frontend.ts";
import type { Opened } from "../generations/on-generations.ts";
import { type HostPlan, hostPlanOf, type Planning } from "../plan-report.ts";
import { secretsFor } from "../secrets.ts";

export interface Choices extends Pick<Job, "wayBack" | "consent"> {
  to?: number;
  nextBoot?: boolean;
  /** The apps whose data goes back too. */
  data?: string[];
}

export interface Prepared {
  generation: number;
  plan: Planning;
  shown: HostPlan;
  /** Throws if the plan is refused, or needs a secret that cannot be had. It changes nothing. */
  requireReady(): Promise<void>;
  run(): Promise<void>;
}

export async function prepareRollback(opened: Opened, options: Choices, frontend: Frontend): Promise<Prepared> {
  const { host, connection, machine, generations, stem } = opened;
  const { session, target } = connection;
  const installed = bootsGenerations(machine);
  if (options.nextBoot && !installed)
    throw new Failure(`${session.name} does not boot its generations`, "leave out --next-boot");
  const number = chooseGeneration(generations, options.to);
  const [current, stored, today] = await Promise.all([
    readSystemOf(session, machine, generations.current),
    readSystemOf(session, machine, number),
    installed ? readToday(session) : null,
  ]);
  const now = today ?? current;
  // A renaming is not rolled back.
  const renamed = { ...stored, host: { ...stored.host, stem, firstStem: stored.host.firstStem ?? stored.host.stem } };
  const earlier = isInstalled(machine) ? withToday(now, renamed) : renamed;
  const unknown = options.data?.find((name) => !hasData(stored, name));
  if (unknown !== undefined) throw new Failure(`generation ${number} has no app ${unknown} with data`);
  const job: Job = {
    system: installed ? earlier : withStorageOf(now, earlier),
    ...{
      connection,
      secrets: secretsFor(host, frontend),
      ids: {},
      wayBack: options.wayBack,
      consent: options.consent,
    },
    ...{ scope: installed ? "rollback" : "host", returnsTo: number, restoresApps: options.data, allowLockOut: true },
  };
  const planned = options.nextBoot ? undefined : await planJob(job);
  const held = target.type === "ssh" ? await heldKeys(target.endpoint) : null;
  // Boot files from before the host stored today's keys have their own.
  const ownKeys = !isInstalled(machine) || (installed && !today);
  const warnings = ownKeys ? accessWarnings(now, stored, machine.login, held) : [];
  const plan: Planning = planned?.plan ?? { steps: [], deferred: [], refused: [], notes: [] };
  plan.notes.push(...warnings);

  const requireReady = async (): Promise<void> => {
    if (!planned) return;
    if (planned.plan.refused.length > 0) throw refusalOf(planned.plan);
    await resolveSecrets(planned.plan, job.secrets);
  };
  const run = async (): Promise<void> => {
    if (!planned) {
      await session.read(`choose generation ${number}`, sh`${generationsProgram} select ${number}`);
      frontend.notify({ type: "result", text: `${host.name}: the next boot takes generation ${number}` });
      return;
    }
    await runWatched(host.name, job, planned, frontend).catch((error: unknown) => {
      if (installed)
        frontend.notify({
          type: "notice",
          text: `with --next-boot and a reboot, ${host.name} returns to it without converging first`,
        });
      throw error;
    });
    const packages = installed
      ? "Its kernel and package versions return at the next boot."
      : "Packages keep their versions.";
    frontend.notify({ type: "result", text: `${host.name}: generation ${number} is current. ${packages}` });
  };
  const shown = hostPlanOf(host.name, `back to generation ${number}`, plan);
  return { generation: number, plan, shown, requireReady, run };
}
