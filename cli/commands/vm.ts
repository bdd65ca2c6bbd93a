import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { updateLock } from "../../applier/state/lock-file.ts";
import { type FleetOptions, openOne } from "../../operations/fleet.ts";
import { bootOf } from "../../operations/install/boot.ts";
import { unlock } from "../../operations/unlock/unlock.ts";
import { adapt, withoutOutsideWorld } from "../../operations/vm/adapt.ts";
import {
  consoleLog,
  findFirmware,
  freePort,
  hasKvm,
  type Running,
  type VirtualMachine,
} from "../../operations/vm/qemu.ts";
import { TemporaryVm } from "../../operations/vm/temporary-vm.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import { sh } from "../../target/shell/script.ts";
import { getBase } from "../get-base.ts";
import { type Access, finishInstall, unlockingOf } from "../installed.ts";
import { exitStatus, type Output } from "../output.ts";
import { Phases } from "../phases.ts";

interface Options extends FleetOptions {
  firmware?: "uefi" | "bios";
  memory: number;
  diskSize: number;
  forward?: number[];
  run?: string;
  base?: string;
}

async function installInto(
  temporaryVm: TemporaryVm,
  path: string,
  options: Options,
  output: Output,
): Promise<{ machine: VirtualMachine; access: Access; qemu: Running }> {
  const { builder } = temporaryVm;
  const own = await openOne(path, options, output);
  const { source, disks } = adapt(own.system, await builder.makeKey("login"), !hasKvm());
  const adapted = {
    ...options,
    with: [...(options.with ?? []), builder.write("vm.hc", source)],
    lockFolder: builder.folder,
  };
  const declared = (await openOne(path, adapted, output)).system;
  const { stem, user } = declared.host;
  const phases = new Phases(stem, output);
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
  const { lock } = await openOne(path, adapted, output);
  const access = { system, lock, secrets, sshd, unlockPort: ports.get(dropbear?.port ?? 0) };
  builder.writeSshConfig(sshd.user, sshd.port ?? 0, lock?.keys.host ?? "");
  await phases.run("boot and unlock", () =>
    temporaryVm.watched(unlock({ ...unlockingOf(access), seconds: 900, rebooting: false, onProgress: phases.detail })),
  );
  await finishInstall(access, phases, output);
  return { machine, access, qemu };
}

/** Unlocks the machine again whenever it has rebooted, until it is switched off. */
async function attend(machine: VirtualMachine, access: Access, qemu: Running, output: Output): Promise<void> {
  const prompts = (): number => readFileSync(consoleLog(machine), "latin1").split("Disk passphrase of").length;
  const ended = qemu.ended.then(() => true);
  for (let seen = prompts(); !(await Promise.race([ended, sleep(2000, false)])); ) {
    if (prompts() === seen) continue;
    await unlock({
      ...unlockingOf(access),
      seconds: 900,
      rebooting: false,
      onProgress: (message) => output.progress(message),
    });
    seen = prompts();
  }
}

export function vm(path: string, options: Options, output: Output): Promise<number> {
  return TemporaryVm.run(async (temporaryVm) => {
    const { machine, access, qemu } = await installInto(temporaryVm, path, options, output);
    const login = ["-F", temporaryVm.builder.sshConfig, "--", access.sshd.host];
    output.record({ sshConfig: temporaryVm.builder.sshConfig, ports: machine.ports });
    if (options.run !== undefined) {
      const child = spawn("ssh", [...login, options.run], { stdio: ["inherit", output.json ? 2 : 1, 2] });
      const [status] = await once(child, "close");
      return status === 0 ? exitStatus.success : exitStatus.failure;
    }
    const forwards = (options.forward ?? []).map(
      (port) => `Its port ${port} is at 127.0.0.1:${machine.ports.get(port)}.\n`,
    );
    output.print(
      `Log in with: ${sh`ssh ${login}`.source}\n${forwards.join("")}Ctrl-C ends the machine and deletes it.`,
    );
    output.finish();
    await attend(machine, access, qemu, output);
    return exitStatus.success;
  });
}
