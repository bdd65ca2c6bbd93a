import { hardwareOf } from "../../generators/storage/stack.ts";
import type { SshEndpoint } from "../../target/ssh.ts";
import { bootOf } from "../install/boot.ts";
import { disksToWipe } from "../install/checks/disks.ts";
import { type Installation, installSystem } from "../install/install-system.ts";
import { awaitInstaller } from "../install/installer.ts";
import { surveyMachine } from "../install/survey.ts";
import { VmBuilder } from "./builder.ts";
import { type Running, startQemu, type VirtualMachine } from "./qemu.ts";

/** A virtual machine, and everything else that has to go when the command ends, however it ends. */
export class TemporaryVm {
  readonly builder = new VmBuilder();
  private readonly ending = new AbortController();
  private running: Running | undefined;

  static async run<T>(work: (temporaryVm: TemporaryVm) => Promise<T>): Promise<T> {
    const temporaryVm = new TemporaryVm();
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
      process.once(signal, () => {
        temporaryVm.end();
        process.kill(process.pid, signal);
      });
    }
    return work(temporaryVm).finally(() => temporaryVm.end());
  }

  start(machine: VirtualMachine, more: readonly string[]): Running {
    this.running = startQemu(machine, more);
    return this.running;
  }

  /** Fails as soon as QEMU does. */
  watched<T>(work: Promise<T>): Promise<T> {
    return Promise.race([work, this.running?.ended.then(() => work) ?? work]);
  }

  /** Installs on the machine's blank disks, and leaves it switched off. The builder must have the key `login`. */
  async install(machine: VirtualMachine, job: Omit<Installation, "keepData" | "wipe">): Promise<SshEndpoint> {
    const { builder } = this;
    const { system, base, extraPackages, phase } = job;
    const port = machine.ports.get(bootOf(system).sshPort) ?? 0;
    const endpoint = { host: system.host.stem, user: "root", port, configFile: builder.sshConfig, options: [] };
    builder.writeSshConfig("root", port, await builder.makeKey("installer"));
    const qemu = this.start(machine, await builder.installerArguments(system, base));
    const installer = await phase("start the installer", () =>
      this.watched(awaitInstaller(endpoint, base.kernel, this.ending.signal)),
    );
    const installation = { ...job, extraPackages: { ...extraPackages, missing: [] }, keepData: false, wipe: [] };
    const survey = await surveyMachine(installer.session, hardwareOf(system));
    await installSystem(installer, installation, disksToWipe(survey, system, installation));
    await qemu.ended;
    return endpoint;
  }

  private end(): void {
    this.ending.abort();
    this.running?.stop();
    this.builder.remove();
  }
}
