import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { updateLock } from "../../applier/state/lock-file.ts";
import { quote } from "../../compiler/escape/shell.ts";
import { cacheFolder } from "../../target/cache.ts";
import type { Connection } from "../../target/connect.ts";
import { connect } from "../../target/connect.ts";
import { Failure } from "../../target/failure.ts";
import { alsoTrusting, knownHostsName, type SshEndpoint } from "../../target/ssh.ts";
import { verifyExtraPackages } from "../base/verify.ts";
import { folderOf, openOne } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { Phases } from "../phases.ts";
import { secretsFor } from "../secrets.ts";
import { endpointOf } from "../targets.ts";
import { unlockingOf } from "../unlock/access.ts";
import { unlock } from "../unlock/unlock.ts";
import { bootOf } from "./boot.ts";
import { disksToWipe } from "./checks/disks.ts";
import { requireNoProblems } from "./checks/problem.ts";
import { consent } from "./consent.ts";
import { downloadOn } from "./download.ts";
import { finishInstall } from "./finish.ts";
import { type Installation, installSystem, resolveAll } from "./install-system.ts";
import { awaitInstaller, kexec } from "./installer.ts";
import { endpointAfter, type InstallJob, type InstallOptions } from "./job.ts";
import { checkKeptKeys } from "./kept-keys.ts";
import { openToInstall } from "./open.ts";
import { preflight } from "./preflight.ts";
import { borrowNameservers, rehearseLease, rehearsePinnedLogin } from "./rehearsal.ts";
import { restoreLost } from "./restore.ts";
import type { DiskSurvey, Survey } from "./survey.ts";

/**
 * The installer takes over the key of the system before it, which an interrupted install has replaced in the lock file.
 * The rescue system has the key of the initramfs.
 */
function trustedEndpoint({ endpoint, lock }: InstallJob): SshEndpoint {
  return alsoTrusting(
    endpoint,
    [lock?.keys.host, lock?.keys.installer, lock?.keys.initramfs].filter((key) => key !== undefined),
  );
}

function logIn(job: InstallJob, ending: AbortSignal): Promise<Connection> {
  return connect({ type: "ssh", endpoint: trustedEndpoint(job) }, ending).catch((error: unknown) => {
    if (!(error instanceof Failure) || error.help || !job.lock?.keys.initramfs) throw error;
    throw new Failure(
      error.message,
      "if an install got as far as its reboot, `hostc unlock` and `hostc apply` finish it",
    );
  });
}

/** Tries in the installer what the new system will depend on, before anything is wiped. */
async function rehearse(
  job: InstallJob,
  { session }: Connection,
  survey: Survey,
  wiped: readonly DiskSurvey[],
): Promise<void> {
  const { system, secrets, wipeOptions, ignore } = job;
  try {
    await rehearsePinnedLogin(session, trustedEndpoint(job));
    const lease = ignore.includes("address") ? [] : await rehearseLease(session, survey, system);
    const keys = ignore.includes("passphrase")
      ? []
      : await checkKeptKeys(session, { system, secrets, ...wipeOptions }, wiped);
    requireNoProblems([...lease, ...keys], ignore);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const help =
      "the installer runs, and has wiped nothing; install again, or reset the machine to get the old system back";
    throw new Failure(error.message, help);
  }
}

/** From the reboot to a host that is as declared. */
async function firstBoot(job: InstallJob, sshd: SshEndpoint): Promise<void> {
  const { path, options, secrets, phases, frontend } = job;
  const { passphrase, dropbear } = bootOf(job.system);
  const { system, lock } = await openOne(path, options, frontend);
  const access = { system, lock, secrets, unlockPort: options.unlockPort, sshd };
  await phases.run("reboot and unlock", async () => {
    if (passphrase && !dropbear) phases.detail("there is no dropbear: type the passphrase at the console");
    await unlock({ ...unlockingOf(access), seconds: 900, rebooting: true, onProgress: phases.detail });
  });
  await finishInstall(access, phases, frontend);
  for (const text of [
    `Commit hostc.lock. For your own ssh, the host's key is now:\n  ${lock?.keys.host}`,
    `If it remembers another, run: ssh-keygen -R ${quote(knownHostsName(sshd))}`,
  ])
    frontend.notify({ type: "result", text });
}

/** Answers whether all went well. Only a restore can end in part without throwing. */
export async function install(path: string, options: InstallOptions, frontend: Frontend): Promise<boolean> {
  const { host, system, lock } = await openToInstall(path, options, frontend);
  // This throws for a host that declares nothing to boot from.
  bootOf(system);
  if (options.keepData && !system.zfsRoot)
    throw new Failure("--keep-data needs `zfsRoot`", "without it the system disks are wiped, and data disks stay");
  if (!options.yes) frontend.requireUser("install");
  const { stem } = system.host;
  const wipeOptions = { keepData: options.keepData ?? false, wipe: options.wipe ?? [] };
  const ignore = options.ignore ?? [];
  const phases = new Phases(stem, frontend);
  const secrets = secretsFor(host, frontend);
  const job: InstallJob = {
    ...{ path, options, system, lock, secrets, wipeOptions, ignore, phases, frontend },
    endpoint: endpointOf(system.host, options, frontend),
  };
  const ending = new AbortController();
  let downloads: string | undefined;
  try {
    const source = await logIn(job, ending.signal);
    const { survey, base, extraPackages: found } = await preflight(job, source);
    const wiped = disksToWipe(survey, system, wipeOptions);
    await consent(job, survey, wiped);
    await resolveAll({ system, secrets, ...wipeOptions, onProgress: phases.detail });
    const extraPackages =
      found ??
      (await phases.run("download the packages", async () => {
        downloads = mkdtempSync(join(cacheFolder(), "downloads-"));
        await borrowNameservers(source.session, survey);
        const fetched = await downloadOn(source, { system, base, secrets, into: downloads, onProgress: phases.detail });
        await verifyExtraPackages(fetched);
        return fetched;
      }));
    const installation: Installation = {
      ...wipeOptions,
      ...{ system, base, extraPackages, secrets, lock, ignore, phase: phases.run, onProgress: phases.detail },
      updateLock: (news) => void updateLock(folderOf(host), stem, news, system.host.formerStems),
    };
    const resumed = survey.installer && survey.kernel === base.kernel;
    if (lock?.keys.host && !resumed) installation.updateLock({ keys: { installer: lock.keys.host } });
    const installer = resumed
      ? source
      : await phases.run("start the installer", async () => {
          const endpoint = trustedEndpoint(job);
          await kexec(source.session, endpoint, base, system, survey);
          return awaitInstaller(endpoint, base.kernel, ending.signal);
        });
    await phases.run("rehearse", () => rehearse(job, installer, survey, wiped));
    await installSystem(installer, installation, wiped);

    const sshd = endpointAfter(job, survey);
    await firstBoot(job, sshd);
    return !options.restore || (await restoreLost(job, sshd));
  } finally {
    ending.abort();
    if (downloads) rmSync(downloads, { recursive: true, force: true });
  }
}
