import { hardwareOf } from "../../generators/storage/stack.ts";
import type { SshEndpoint } from "../../target/ssh.ts";
import { bootOf } from "../install/boot.ts";
import { disksToWipe } from "../install/checks.ts";
import { type Installation, installSystem } from "../install/install.ts";
import { awaitInstaller } from "../install/installer.ts";
import { surveyMachine } from "../install/survey.ts";
import { type Running, startQemu, type VirtualMachine } from "./qemu.ts";
import { Workshop } from "./workshop.ts";

/** A virtual machine, and everything else that has to go when the command ends, however it ends. */
export class Trial {
  readonly workshop = new Workshop();
  private readonly ending = new AbortController();
  private running: Running | undefined;

  static async run<T>(work: (trial: Trial) => Promise<T>): Promise<T> {
    const trial = new Trial();
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
      process.once(signal, () => {
        trial.end();
        process.kill(process.pid, signal);
      });
    }
    return work(trial).finally(() => trial.end());
  }

  start(machine: VirtualMachine, more: readonly string[]): Running {
    this.running = startQemu(machine, more);
    return this.running;
  }

  /** Fails as soon as QEMU does. */
  watched<T>(work: Promise<T>): Promise<T> {
    return Promise.race([work, this.running?.ended.then(() => work) ?? work]);
  }

  /** Installs on the machine's blank disks, and leaves it switched off. The workshop must have the key `login`. */
  async install(machine: VirtualMachine, job: Omit<Installation, "keepData" | "wipe">): Promise<SshEndpoint> {
    const { workshop } = this;
    const { system, base, supplies, phase } = job;
    const port = machine.ports.get(bootOf(system).sshPort) ?? 0;
    const endpoint = { host: system.host.stem, user: "root", port, configFile: workshop.sshConfig, options: [] };
    workshop.writeSshConfig("root", port, await workshop.makeKey("installer"));
    const qemu = this.start(machine, await workshop.installerArguments(system, base));
    const installer = await phase("start the installer", () =>
      this.watched(awaitInstaller(endpoint, base.kernel, this.ending.signal)),
    );
    const installation = { ...job, supplies: { ...supplies, missing: [] }, keepData: false, wipe: [] };
    const survey = await surveyMachine(installer.session, hardwareOf(system));
    await installSystem(installer, installation, disksToWipe(survey, system, installation));
    await qemu.ended;
    return endpoint;
  }

  private end(): void {
    this.ending.abort();
    this.running?.stop();
    this.workshop.remove();
  }
}
