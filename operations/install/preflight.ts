import { hardwareOf } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import type { Connection } from "../../target/connect.ts";
import { heldKeys } from "../../target/held-keys.ts";
import type { Base } from "../base/base.ts";
import { type ExtraPackages, fetchedKeys } from "../base/extra-packages.ts";
import { getVerifiedBase } from "../base/get-base.ts";
import { endpointOf } from "../targets.ts";
import { checkDisks } from "./checks/disks.ts";
import { checkKeys, checkMachine, checkOccupant, lostConsoles } from "./checks/machine.ts";
import { checkDrivers, checkNetwork } from "./checks/network.ts";
import { requireNoProblems } from "./checks/problem.ts";
import { endpointAfter, type InstallJob } from "./job.ts";
import { requireReplicas } from "./restore.ts";
import { type Survey, surveyMachine } from "./survey.ts";

function warn({ frontend }: InstallJob, message: string | undefined): void {
  if (message) frontend.notify({ type: "notice", text: `warning: ${message}` });
}

/** With an early base system, which has no downloader. */
function lateDownloads({ missing }: ExtraPackages, system: System): string | undefined {
  const late = [...missing, ...fetchedKeys(system).map((name) => `the key of ${name}`)];
  if (late.length === 0) return undefined;
  return `with this base system, the target fetches ${late.join(", ")} only after the wipe; a newer one does that before`;
}

/** Without extra packages, the machine has to download them itself. */
export async function preflight(
  job: InstallJob,
  source: Connection,
): Promise<{ survey: Survey; base: Base; extraPackages: ExtraPackages | null }> {
  const { options, system, wipeOptions, ignore, phases } = job;
  const survey = await phases.run("check the machine", () => surveyMachine(source.session, hardwareOf(system)));
  const held = await heldKeys(endpointAfter(job, survey));
  const problems = [
    checkMachine(survey),
    checkNetwork(survey, system),
    checkKeys(held, system),
    checkDisks(survey, system, wipeOptions),
    options.yes ? checkOccupant(survey, system) : [],
  ];
  warn(job, lostConsoles(survey, system));
  requireNoProblems(problems.flat(), ignore);
  if (options.restore) await requireReplicas(job);

  const builder =
    options.builder === undefined
      ? undefined
      : endpointOf(system.host, { ...options, target: options.builder, user: undefined }, job.frontend);
  const { base, extraPackages } = await getVerifiedBase(system, { given: options.base, builder }, phases);
  requireNoProblems(checkDrivers(survey, base), ignore);
  if (extraPackages) warn(job, lateDownloads(extraPackages, system));
  return { survey, base, extraPackages };
}
