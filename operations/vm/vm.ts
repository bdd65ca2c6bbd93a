import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { withArchives } from "../../applier/archives.ts";
import { updateLock } from "../../applier/state/lock-file.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import { getBase } from "../base/get-base.ts";
import { type FleetOptions, openOne } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { bootOf } from "../install/boot.ts";
import { finishInstall } from "../install/finish.ts";
import { Phases } from "../phases.ts";
import { type Access, unlockingOf } from "../unlock/access.ts";
import { unlock } from "../unlock/unlock.ts";
import { adapt, withoutOutsideWorld } from "./adapt.ts";
import { consoleLog, findFirmware, freePort, hasKvm, type Running, type VirtualMachine } from "./qemu.ts";
import { TemporaryVm } from "./temporary-vm.ts";

export interface VmOptions extends FleetOptions {
  firmware?: "uefi" | "bios";
  memory: number;
  diskSize: number;
  forward?: number[];
  base?: string;
}

async function installInto(
  temporaryVm: TemporaryVm,
  path: string,
  options: VmOptions,
  frontend: Frontend,
): Promise<{ machine: VirtualMachine; access: Access; qemu: Running }> {
  const { builder } = temporaryVm;
  const own = await openOne(path, options, frontend);
  const { source, disks } = adapt(own.system, await builder.makeKey("login"), !hasKvm());
  const adapted = {
    ...options,
    with: [...(options.with ?? []), builder.write("vm.hc", source)],
    lockFolder: builder.folder,
  };
  const declared = await withArchives((await openOne(path, adapted, frontend)).system);
  const { stem, user } = declared.host;
  const phases = new Phases(stem, frontend);
  const { base, extraPackages } = await getBase(declared, { given: options.base, builder: undefined }, phases);
  const system = withoutOutsideWorld(declared, extraPackages.missing);
  const { sshPort, dropbear } = bootOf(system);

  const ports = new Map<number, number>();
  for (const port of [sshPort, dropbear?.port ?? sshPort, ...(options.forward ?? [])])
    ports.set(port, await freePort());
  const machine: VirtualMachine = {
    folder: builder.folder,
    firmware: options.firmware ?? (findFirmware() ? "uefi" : "bios"),
    memoryMiB: options.memory,
    disks: builder.makeDisks(disks, options.diskSize * 2 ** 30),
    ports,
  };
  const value = randomBytes(8).toString("hex");
  const secrets = new Secrets({ standIn: value });
  phases.detail(`its console is logged in ${consoleLog(machine)}, and every secret is "${value}"`);

  const installer = await temporaryVm.install(machine, {
    ...{
      system,
      base,
      extraPackages,
      secrets,
      lock: undefined,
      ignore: [],
      phase: phases.run,
      onProgress: phases.detail,
    },
    updateLock: (news) => void updateLock(builder.folder, stem, news),
  });
  const sshd = { ...installer, user: user ?? "root" };

  const qemu = temporaryVm.start(machine, []);
  const { lock } = await openOne(path, adapted, frontend);
  const access = { system, lock, secrets, sshd, unlockPort: ports.get(dropbear?.port ?? 0) };
  builder.writeSshConfig(sshd.user, sshd.port ?? 0, lock?.keys.host ?? "");
  await phases.run("boot and unlock", () =>
    temporaryVm.watched(unlock({ ...unlockingOf(access), seconds: 900, rebooting: false, onProgress: phases.detail })),
  );
  await finishInstall(access, phases, frontend);
  return { machine, access, qemu };
}

async function attend(machine: VirtualMachine, access: Access, qemu: Running, frontend: Frontend): Promise<void> {
  const prompts = (): number => readFileSync(consoleLog(machine), "latin1").split("Disk passphrase of").length;
  const ended = qemu.ended.then(() => true);
  for (let seen = prompts(); !(await Promise.race([ended, sleep(2000, false)])); ) {
    if (prompts() === seen) continue;
    await unlock({
      ...unlockingOf(access),
      seconds: 900,
      rebooting: false,
      onProgress: (message) => frontend.notify({ type: "progress", text: message }),
    });
    seen = prompts();
  }
}

export interface RunningVm {
  sshConfig: string;
  /** Where each of its ports is on 127.0.0.1. */
  ports: ReadonlyMap<number, number>;
  /** The arguments with which ssh logs in. */
  login: string[];
  /** Unlocks it after each reboot, and ends when it is switched off. */
  attend(): Promise<void>;
}

/** Installs the host in QEMU and boots it. The machine is deleted when `use` ends. */
export function withVm<T>(
  path: string,
  options: VmOptions,
  frontend: Frontend,
  use: (vm: RunningVm) => Promise<T>,
): Promise<T> {
  return TemporaryVm.run(async (temporaryVm) => {
    const { machine, access, qemu } = await installInto(temporaryVm, path, options, frontend);
    const { sshConfig } = temporaryVm.builder;
    const login = ["-F", sshConfig, "--", access.sshd.host];
    return use({ sshConfig, ports: machine.ports, login, attend: () => attend(machine, access, qemu, frontend) });
  });
}
