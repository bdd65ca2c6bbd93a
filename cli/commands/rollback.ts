import { type Job, planJob, runJob } from "../../applier/converge.ts";
import { withStorageOf } from "../../applier/generations/plain.ts";
import { generationsProgram, readSystemOf } from "../../applier/generations/records.ts";
import { accessWarnings, chooseGeneration } from "../../applier/generations/rollback.ts";
import { readToday, withToday } from "../../applier/generations/today.ts";
import { changesOf } from "../../applier/plan/plan.ts";
import { type FleetOptions, folderOf } from "../../operations/fleet.ts";
import { Failure } from "../../target/failure.ts";
import { heldKeys } from "../../target/held-keys.ts";
import { bootsGenerations, isInstalled } from "../../target/machine.ts";
import { sh } from "../../target/shell/script.ts";
import { explainingInterrupt } from "../interrupt.ts";
import { onGenerations } from "../on-generations.ts";
import { exitStatus, type Output } from "../output.ts";
import { type Shown, showPlan } from "../show-plan.ts";
import type { TargetOptions } from "../targets.ts";
import { confirm, requireTerminal, secretsFor } from "../terminal.ts";

interface Options extends FleetOptions, TargetOptions, Pick<Job, "wayBack" | "consent"> {
  to?: number;
  nextBoot?: boolean;
  yes?: boolean;
}

export function rollback(path: string, options: Options, output: Output): Promise<number> {
  if (!options.yes) requireTerminal("roll back");
  return onGenerations(path, options, output, async ({ host, connection, machine, generations }) => {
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
    const earlier = isInstalled(machine) ? withToday(now, stored) : stored;
    const job: Job = {
      system: installed ? earlier : withStorageOf(now, earlier),
      ...{
        connection,
        secrets: secretsFor(folderOf(host)),
        ids: {},
        wayBack: options.wayBack,
        consent: options.consent,
      },
      ...{ scope: installed ? "rollback" : "host", returnsTo: number, allowLockOut: true },
    };
    const planned = options.nextBoot ? undefined : await planJob(job);
    const held = target.type === "ssh" ? await heldKeys(target.endpoint) : null;
    // Boot files from before the host stored today's keys have their own.
    const ownKeys = !isInstalled(machine) || (installed && !today);
    const warnings = ownKeys ? accessWarnings(now, stored, machine.login, held) : [];
    const plan: Shown = planned?.plan ?? { steps: [], deferred: [], refused: [], notes: [] };
    plan.notes.push(...warnings);

    const shown = showPlan(host.name, `back to generation ${number}`, plan, output.colors);
    if (output.json && !options.yes) output.tell(shown);
    output.print(shown);
    const { deferred, refused, notes } = plan;
    output.record({
      hosts: { [host.name]: { generation: number, changes: changesOf(plan), deferred, refused, notes } },
    });
    if (!options.yes && !(await confirm(`Return ${host.name} to generation ${number}?`))) {
      throw new Failure("not confirmed, so nothing is changed");
    }
    if (!planned) {
      await session.read(`choose generation ${number}`, sh`${generationsProgram} select ${number}`);
      output.print(`${host.name}: the next boot takes generation ${number}`);
      return exitStatus.success;
    }
    const onProgress = (step: string): void => output.progress(`${host.name}: ${step}`);
    await explainingInterrupt(host.name, output, (onOutlook) => runJob(job, planned, onProgress, onOutlook)).catch(
      (error: unknown) => {
        if (installed)
          output.tell(`with --next-boot and a reboot, ${host.name} returns to it without converging first`);
        throw error;
      },
    );
    const packages = installed
      ? "Its kernel and package versions return at the next boot."
      : "Packages keep their versions.";
    output.print(`${host.name}: generation ${number} is current. ${packages}`);
    return exitStatus.success;
  });
}
