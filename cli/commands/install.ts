import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describeContent } from "../../applier/resources/storage/blocks.ts";
import { describeDisk } from "../../applier/resources/storage/disk-facts.ts";
import { updateLock } from "../../applier/state/lock-file.ts";
import { quote } from "../../compiler/escape/shell.ts";
import { formatSize } from "../../generators/storage/sizes.ts";
import { hardwareOf } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import { cacheFolder } from "../../operations/base/cache.ts";
import { type ExtraPackages, fetchedKeys } from "../../operations/base/extra-packages.ts";
import { verifyExtraPackages } from "../../operations/base/verify.ts";
import { type FleetOptions, folderOf, openOne } from "../../operations/fleet.ts";
import { bootOf } from "../../operations/install/boot.ts";
import {
  checkDisks,
  checkDrivers,
  checkKeys,
  checkMachine,
  checkNetwork,
  checkOccupant,
  disksToWipe,
  lostConsoles,
  otherHost,
  type WipeOptions,
} from "../../operations/install/checks.ts";
import { downloadOn } from "../../operations/install/download.ts";
import { type Installation, installSystem, requireNoProblems, resolveAll } from "../../operations/install/install.ts";
import { awaitInstaller, kexec } from "../../operations/install/installer.ts";
import { checkKeptKeys } from "../../operations/install/kept-keys.ts";
import { borrowNameservers, rehearseLease, rehearsePinnedLogin } from "../../operations/install/rehearsal.ts";
import { type DiskSurvey, type Survey, surveyMachine } from "../../operations/install/survey.ts";
import { unlock } from "../../operations/unlock/unlock.ts";
import { connect } from "../../target/connect.ts";
import { Failure } from "../../target/failure.ts";
import { heldKeys } from "../../target/held-keys.ts";
import { alsoTrusting, describeAddress, knownHostsName, type SshEndpoint } from "../../target/ssh.ts";
import { getVerifiedBase } from "../get-base.ts";
import { finishInstall, unlockingOf } from "../installed.ts";
import { exitStatus, harmless, type Output } from "../output.ts";
import { Phases } from "../phases.ts";
import { Peers } from "../restore/peers.ts";
import { Restore } from "../restore/restore.ts";
import { endpointOf } from "../targets.ts";
import { confirm, requireTerminal, secretsFor } from "../terminal.ts";

interface Options extends FleetOptions {
  target: string;
  sshConfig?: string;
  unlockPort?: number;
  yes?: boolean;
  keepData?: boolean;
  restore?: boolean;
  wipe?: string[];
  ignore?: string[];
  base?: string;
  builder?: string;
}

function describeWipe({ disk, facts, contents }: DiskSurvey): string[] {
  const parts = contents.slice(contents.length > 1 ? 1 : 0).map(({ size, signatures, mountpoint }) => {
    const content = describeContent(signatures) || "nothing that hostc knows";
    return `      ${formatSize(size)}: ${content}${mountpoint && `, mounted at ${mountpoint}`}`;
  });
  return [`  ${disk.device} (${facts ? describeDisk(facts) : "not there"})`, ...parts];
}

/** `other` is the hostc host that the machine is now, if not the one to be installed. */
async function consent(
  wiped: readonly DiskSurvey[],
  { place, other }: { place: string; other: string | null },
  options: Options,
  output: Output,
): Promise<void> {
  const lines = options.keepData
    ? [`The system of ${place} is replaced. No disk is wiped; data pools, zroot/keep and zroot/save stay.`]
    : [`EVERYTHING on these disks of ${place} is destroyed:`, ...wiped.flatMap(describeWipe)];
  if (other !== null) lines.push(`That machine is ANOTHER hostc host: ${other}.`);
  output.tell(harmless(lines.join("\n")));
  output.record({
    wiped: wiped.map(({ disk, facts }) => ({
      device: disk.device,
      model: facts?.model,
      size: facts?.size,
      serial: facts?.serial,
    })),
  });
  if (!options.yes && !(await confirm(other === null ? "Go on?" : harmless(`Replace ${other}?`))))
    throw new Failure("not confirmed, so nothing is changed");
}

/** With an early base system, which has no downloader. */
function lateDownloads({ missing }: ExtraPackages, system: System): string | undefined {
  const late = [...missing, ...fetchedKeys(system).map((name) => `the key of ${name}`)];
  if (late.length === 0) return undefined;
  return `with this base system, the target fetches ${late.join(", ")} only after the wipe; a newer one does that before`;
}

/** The new sshd is reached as the old one was, unless it listens elsewhere. */
function endpointAfter(before: SshEndpoint, system: System, survey: Survey): SshEndpoint {
  const { sshPort } = bootOf(system);
  const port = survey.connection.port === sshPort ? before.port : sshPort;
  return { ...before, user: system.host.user ?? "root", port };
}

/** Which pools may lose their data. A disk that is named may be any data pool's. */
function wipes({ pools }: System, { keepData, wipe }: WipeOptions): (pool: string) => boolean {
  const namesDisk = wipe.some((name) => !pools.some((pool) => pool.name === name));
  return (name) => (pools.find((pool) => pool.name === name)?.system ? !keepData : namesDisk || wipe.includes(name));
}

/** The lock file is read anew, since the install changes the host's keys. */
async function withRestore<T>(
  path: string,
  options: Options,
  output: Output,
  work: (restore: Restore) => Promise<T>,
): Promise<T> {
  const peers = await Peers.open(path, options, output);
  return work(new Restore(peers, { yes: options.yes, lost: true, agreed: true }, output)).finally(() => peers.close());
}

export async function install(path: string, options: Options, output: Output): Promise<number> {
  const opened = await openOne(path, options, output);
  const { system } = opened;
  const boot = bootOf(system);
  if (options.keepData && !system.zfsRoot)
    throw new Failure("--keep-data needs `zfsRoot`", "without it the system disks are wiped, and data disks stay");
  if (!options.yes) requireTerminal("install");
  const { lock } = opened;
  const { stem } = system.host;
  const plain = endpointOf(system.host, options);
  // The installer takes over the key of the system before it, which an interrupted install has replaced in the lock file.
  // The rescue system has the key of the initramfs.
  const endpoint = alsoTrusting(
    plain,
    [lock?.keys.host, lock?.keys.installer, lock?.keys.initramfs].filter((key) => key !== undefined),
  );
  const wipeOptions = { keepData: options.keepData ?? false, wipe: options.wipe ?? [] };
  const ignore = options.ignore ?? [];
  const phases = new Phases(stem, output);
  const secrets = secretsFor(folderOf(opened.host));
  const ending = new AbortController();
  const warn = (message: string | undefined): void => {
    if (message) output.tell(harmless(`warning: ${message}`));
  };
  let downloads: string | undefined;
  try {
    const source = await connect({ type: "ssh", endpoint }, ending.signal).catch((error: unknown) => {
      if (!(error instanceof Failure) || error.help || !lock?.keys.initramfs) throw error;
      throw new Failure(
        error.message,
        "if an install got as far as its reboot, `hostc unlock` and `hostc apply` finish it",
      );
    });
    const survey = await phases.run("check the machine", () => surveyMachine(source.session, hardwareOf(system)));
    const held = await heldKeys(endpointAfter(plain, system, survey));
    const problems = [
      checkMachine(survey),
      checkNetwork(survey, system),
      checkKeys(held, system),
      checkDisks(survey, system, wipeOptions),
      options.yes ? checkOccupant(survey, system) : [],
    ];
    warn(lostConsoles(survey, system));
    requireNoProblems(problems.flat(), ignore);
    if (options.restore) {
      const find = (): Promise<string[]> =>
        withRestore(path, options, output, (restore) => restore.rehearse(wipes(system, wipeOptions)));
      const lacking = await phases.run("find the replicas", find);
      const message = (dataset: string): string => `no server that answers has a replica of ${dataset}`;
      requireNoProblems(
        lacking.map((dataset) => ({ check: "replica", message: message(dataset) })),
        ignore,
      );
    }

    const builder =
      options.builder === undefined ? undefined : endpointOf(system.host, { ...options, target: options.builder });
    const { base, extraPackages: found } = await getVerifiedBase(system, { given: options.base, builder }, phases);
    requireNoProblems(checkDrivers(survey, base), ignore);
    if (found) warn(lateDownloads(found, system));

    const wiped = disksToWipe(survey, system, wipeOptions);
    await consent(wiped, { place: describeAddress(plain), other: otherHost(survey, system) }, options, output);
    await resolveAll({ system, secrets, ...wipeOptions });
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
      updateLock: (news) => void updateLock(folderOf(opened.host), stem, news),
    };
    const resumed = survey.installer && survey.kernel === base.kernel;
    if (lock?.keys.host && !resumed) installation.updateLock({ keys: { installer: lock.keys.host } });
    const installer = resumed
      ? source
      : await phases.run("start the installer", async () => {
          await kexec(source.session, endpoint, base, system, survey);
          return awaitInstaller(endpoint, base.kernel, ending.signal);
        });
    await phases
      .run("rehearse", async () => {
        await rehearsePinnedLogin(installer.session, endpoint);
        const lease = ignore.includes("address") ? [] : await rehearseLease(installer.session, survey, system);
        const keys = ignore.includes("passphrase") ? [] : await checkKeptKeys(installer.session, installation, wiped);
        requireNoProblems([...lease, ...keys], ignore);
      })
      .catch((error: unknown) => {
        if (!(error instanceof Failure)) throw error;
        const help =
          "the installer runs, and has wiped nothing; install again, or reset the machine to get the old system back";
        throw new Failure(error.message, help);
      });
    await installSystem(installer, installation, wiped);

    const after = await openOne(path, options, output);
    const access = {
      ...{ system: after.system, lock: after.lock, secrets, unlockPort: options.unlockPort },
      sshd: endpointAfter(plain, system, survey),
    };
    await phases.run("reboot and unlock", async () => {
      if (boot.passphrase && !boot.dropbear) phases.detail("there is no dropbear: type the passphrase at the console");
      await unlock({ ...unlockingOf(access), seconds: 900, rebooting: true, onProgress: phases.detail });
    });
    await finishInstall(access, phases, output);
    output.print(`Commit hostc.lock. For your own ssh, the host's key is now:\n  ${after.lock?.keys.host}`);
    output.print(`If it remembers another, run: ssh-keygen -R ${quote(knownHostsName(access.sshd))}`);
    if (!options.restore) return exitStatus.success;
    const installed = { ...options, target: describeAddress(access.sshd) };
    const whole = await phases
      .run("restore", () => withRestore(path, installed, output, (restore) => restore.restore()))
      .catch((error: unknown) => {
        output.tell(`${stem} is installed; \`hostc restore --lost\` goes on from here`);
        throw error;
      });
    return whole ? exitStatus.success : exitStatus.failure;
  } finally {
    ending.abort();
    if (downloads) rmSync(downloads, { recursive: true, force: true });
  }
}
