import { randomBytes, randomInt } from "node:crypto";
import type { Progress } from "../../applier/converge.ts";
import { createLockedAccounts } from "../../applier/package-accounts/create.ts";
import { renumberAccounts } from "../../applier/package-accounts/renumber.ts";
import type { LockEntry } from "../../applier/state/lock-file.ts";
import { hardwareOf } from "../../generators/storage/stack.ts";
import type { SecretText, System } from "../../generators/system/index.ts";
import type { Connection, MachineTarget } from "../../target/connect.ts";
import { download } from "../../target/download.ts";
import { Failure } from "../../target/failure.ts";
import { generatedIn } from "../../target/secrets/generated.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import { sh } from "../../target/shell/script.ts";
import type { Base } from "../base/base.ts";
import type { ExtraPackages } from "../base/extra-packages.ts";
import { bootOf } from "./boot.ts";
import { checkDisks, disksToWipe, type WipeOptions } from "./checks/disks.ts";
import { checkLinkNames } from "./checks/network.ts";
import { requireNoProblems } from "./checks/problem.ts";
import { closeDisks, prepare, wipeDisks } from "./disks.ts";
import { makeOwnRoot } from "./own-root.ts";
import { requireSameDisks } from "./same-disks.ts";
import { type DiskSurvey, surveyMachine } from "./survey.ts";
import { configure, copySystem, inTree, makeBootable, personalize } from "./tree.ts";
import { isOnZfs, keepAccounts, makePool, mountTree, openPool } from "./zfs-root.ts";

export interface Installation extends WipeOptions {
  system: System;
  base: Base;
  extraPackages: ExtraPackages;
  secrets: Secrets;
  /** An empty `machineId` leaves it to each machine that boots the disks. */
  lock: Partial<LockEntry> | undefined;
  /** The checks that the user has overruled. */
  ignore: readonly string[];
  updateLock(news: Partial<LockEntry>): void;
  /** Runs one named part of the work, for progress and timing. */
  phase<T>(name: string, work: () => Promise<T>): Promise<T>;
  onProgress: Progress;
}

async function passphraseOf({
  system,
  secrets,
  keepData,
}: Pick<Installation, "system" | "secrets" | "keepData">): Promise<Buffer | null> {
  const { passphrase } = bootOf(system);
  if (!passphrase) return null;
  const value = await secrets.resolveLine(passphrase, "the passphrase of the root", !keepData);
  if (system.zfsRoot?.encryption === "native" && (value.length < 8 || value.length > 512)) {
    throw new Failure("ZFS takes a passphrase of 8 to 512 bytes", "nothing was changed");
  }
  return value;
}

/** Gets every secret and download that the install will need, so that a missing one is found before anything is wiped. */
export async function resolveAll(
  installation: Pick<Installation, "system" | "secrets" | "keepData" | "onProgress">,
): Promise<void> {
  const { system, secrets, keepData, onProgress } = installation;
  const generated = generatedIn(system);
  for (const name of generated) secrets.invent(name);
  await secrets.saveInvented(generated, onProgress);
  await passphraseOf(installation);
  for (const { content } of system.files) if ("url" in content) await download(content, onProgress);
  const always: (SecretText | null)[] = [
    ...system.files.map(({ content }) => ("secret" in content ? content : null)),
    ...system.users.map(({ passwordHash }) => passwordHash),
  ];
  const forNewData: (SecretText | null)[] = [
    ...system.luks.flatMap(({ passphrase, extraKeys }) => [passphrase, ...extraKeys.map((key) => key.passphrase)]),
    ...system.datasets.map(({ encryption }) => encryption?.passphrase ?? null),
  ];
  for (const text of always) if (text) await secrets.resolve(text);
  if (keepData) return;
  for (const text of forNewData) if (text) await secrets.resolve(text, true);
  for (const { input } of system.tasks) if (input) await secrets.resolve(input);
}

/** From a running installer to disks that boot. `confirmed` is what the user agreed to wipe. */
export async function installSystem(
  installer: Connection,
  installation: Installation,
  confirmed: readonly DiskSurvey[],
): Promise<void> {
  const { system, base, extraPackages, secrets, lock, phase, onProgress } = installation;
  const { session } = installer;
  const target = installer.target as MachineTarget;
  const { hostId = randomInt(0x10000000, 0x7fffffff).toString(16) } = lock ?? {};
  const { machineId = randomBytes(16).toString("hex") } = lock ?? {};

  const root = await phase(installation.keepData ? "open the disks" : "partition", async () => {
    await prepare(session, hostId);
    const survey = await surveyMachine(session, hardwareOf(system));
    requireNoProblems(
      [...checkDisks(survey, system, installation), ...checkLinkNames(survey, system)],
      installation.ignore,
    );
    const wiped = disksToWipe(survey, system, installation);
    requireSameDisks(confirmed, wiped);
    installation.updateLock({ hostId, machineId });
    const passphrase = await passphraseOf(installation);
    const kept = survey.disks.filter(({ disk, facts }) => disk.system && facts?.table === disk.guid);
    await wipeDisks(session, wiped);
    if (!isOnZfs(system)) return makeOwnRoot(session, system, secrets);
    await (installation.keepData ? openPool(session, system, kept, passphrase) : makePool(session, system, passphrase));
    return mountTree(session, system);
  });
  await phase("copy the system", () => copySystem(target, base, extraPackages, onProgress));
  await phase("configure", async () => {
    await personalize(session, root, base, machineId);
    await inTree(target, async (connection) => {
      const job = { system, secrets, connection, ids: lock?.ids ?? {}, accounts: lock?.accounts };
      await renumberAccounts(connection.session, job);
      // The old system knows its accounts better than the lock file does.
      const lost = installation.keepData && isOnZfs(system) ? await keepAccounts(session, system) : "";
      const clashes = [...lost.split("\n").filter(Boolean), ...(await createLockedAccounts(connection.session, job))];
      for (const account of new Set(clashes)) onProgress(`${account} cannot keep its id: check the owner of its files`);
      installation.updateLock(await configure(job, extraPackages, onProgress));
    });
  });
  await phase("write the boot files", async () => {
    await makeBootable(session, root);
    await closeDisks(session, root);
  });
  await session.readOrLose("reboot", sh`sync\n(sleep 1; echo b >/proc/sysrq-trigger) >/dev/null 2>&1 &`);
  session.close();
}
