import { type Job, planJob } from "../../applier/converge.ts";
import { withStorageOf } from "../../applier/generations/plain.ts";
import { generationsProgram, readSystemOf } from "../../applier/generations/records.ts";
import { accessWarnings, chooseGeneration } from "../../applier/generations/rollback.ts";
import { readToday, withToday } from "../../applier/generations/today.ts";
import { hasData } from "../../applier/resources/apps/facts.ts";
import { Failure, UsageError } from "../../target/failure.ts";
import { heldKeys } from "../../target/held-keys.ts";
import { bootsGenerations, isInstalled } from "../../target/machine.ts";
import { sh } from "../../target/shell/script.ts";
import { runWatched } from "../apply/run-job.ts";
import { requireConfirmation } from "../confirm.ts";
import type { FleetOptions } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { onGenerations } from "../generations/on-generations.ts";
import type { Planning } from "../plan-report.ts";
import { hostPlanOf, planReportOf } from "../plan-report.ts";
import { secretsFor } from "../secrets.ts";
import type { TargetOptions } from "../targets.ts";

export interface RollbackOptions extends FleetOptions, TargetOptions, Pick<Job, "wayBack" | "consent"> {
  to?: number;
  nextBoot?: boolean;
  /** The apps whose data goes back too. */
  data?: string[];
  yes?: boolean;
}

export function rollback(path: string, options: RollbackOptions, frontend: Frontend): Promise<void> {
  if (options.nextBoot && options.data)
    throw new UsageError("--data changes the running host, and so does not go with --next-boot");
  if (!options.yes) frontend.requireUser("roll back");
  return onGenerations(path, options, frontend, async ({ host, connection, machine, generations, stem }) => {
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

    const shown = hostPlanOf(host.name, `back to generation ${number}`, plan);
    frontend.notify({ type: "plan", plan: shown });
    frontend.notify({
      type: "data",
      fields: { hosts: { [host.name]: { generation: number, ...planReportOf(plan) } } },
    });
    if (!options.yes) {
      frontend.notify({ type: "confirming", plan: shown });
      await requireConfirmation(`Return ${host.name} to generation ${number}?`, frontend);
    }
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
  });
}
