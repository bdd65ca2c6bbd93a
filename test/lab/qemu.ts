import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { copyFile } from "node:fs/promises";
import { join } from "node:path";
import { checkDisks, type Disk } from "./disk.ts";
import { allocatePorts } from "./ports.ts";
import { check, quote, searchPath } from "./process.ts";
import {
  type Boot,
  type Cable,
  type Drive,
  type GuestService,
  type Hardware,
  qemuArguments,
  uefiVariables,
} from "./qemu-arguments.ts";
import { connectQmp, type Qmp } from "./qmp.ts";
import { startTpm } from "./tpm.ts";
import { waitFor } from "./wait.ts";

export interface QemuOptions {
  /** Receives the disks, the NVRAM, the sockets and the logs. The caller deletes it. */
  directory: string;
  /** Blank, or a copy-on-write layer over the raw image `base`. */
  disks: (Disk & { base?: string })[];
  firmware: "uefi" | "bios";
  /** The UEFI variables to start with, in place of blank ones. */
  nvramFrom?: string;
  memoryMiB: number;
  guestPorts: number[];
  services?: GuestService[];
  namespace?: string;
  cable?: Cable;
  switched?: boolean;
  /** Adds a TPM 2.0. */
  tpm?: boolean;
}

interface Instance {
  child: ChildProcess;
  exited: Promise<unknown>;
  qmp?: Qmp;
}

/**
 * One emulated computer, whatever runs on it. Its disks, NVRAM and ports outlast the QEMU process: a reset by the
 * guest ends that process, and a new one starts with `nextBoot`.
 */
export class Qemu {
  nextBoot: Boot = {};
  private instance?: Instance;
  private restartFailure = "";

  private constructor(
    readonly hardware: Hardware,
    private readonly errorLog: string,
  ) {}

  /** Makes the hardware, switched off. */
  static async create(options: QemuOptions) {
    const { directory, disks, firmware, memoryMiB, guestPorts, services = [], namespace, cable, tpm } = options;
    checkDisks(disks);
    const drives: Drive[] = [];
    for (const { base, size, ...disk } of disks) {
      const format = base ? "qcow2" : "raw";
      const file = join(directory, `${disk.serial}.${format}`);
      const backing = base ? ["-b", base, "-F", "raw"] : [];
      await check(["qemu-img", "create", "-q", "-f", format, ...backing, file, String(size)]);
      drives.push({ ...disk, file, format });
    }
    const nvram = firmware === "uefi" ? join(directory, "nvram.fd") : undefined;
    if (nvram) await copyFile(options.nvramFrom ?? uefiVariables, nvram);
    const hardware: Hardware = {
      memoryMiB,
      nvram,
      drives,
      services,
      namespace,
      cable,
      switched: options.switched ? directory : undefined,
      tpm: tpm ? join(directory, "tpm") : undefined,
      forwards: await allocatePorts(guestPorts),
      serialLog: join(directory, "serial.log"),
      serialSocket: join(directory, "serial.sock"),
      qmpSocket: join(directory, "qmp.sock"),
    };
    return new Qemu(hardware, join(directory, "qemu.log"));
  }

  /** True from `start` until a power cut, a power-off by the guest, or a crash. A reboot does not interrupt it. */
  get running(): boolean {
    return this.instance !== undefined;
  }

  /** With `memory`, a file of `saveMemory`, the machine goes on from there instead of booting. */
  async start(memory?: string): Promise<void> {
    if (this.instance) throw new Error("the machine is running already");
    if (this.hardware.tpm) startTpm(this.hardware.tpm);
    const instance = this.spawn(memory ? ["-incoming", `exec:cat ${quote(memory)}`] : []);
    this.instance = instance;
    try {
      const qmp = await waitFor("QEMU's control socket", () => {
        if (instance.child.exitCode !== null || instance.child.signalCode !== null) throw new Error("QEMU exited");
        return connectQmp(this.hardware.qmpSocket);
      });
      instance.qmp = qmp;
      if (memory) await this.migrated();
      await qmp.send("cont");
      void this.restartAfterReset(instance, qmp);
    } catch (cause) {
      if (this.instance === instance) await this.powerCut();
      throw new Error(`QEMU did not start\n${this.diagnosis()}`, { cause });
    }
  }

  /** Kills QEMU. The guest loses whatever it had not yet handed to a disk. */
  async powerCut(): Promise<void> {
    const { instance } = this;
    if (!instance) return;
    this.instance = undefined;
    instance.child.ref();
    instance.child.kill("SIGKILL");
    await instance.exited;
  }

  /** Stops the machine, and writes its memory and the state of its devices to a file. The disks are then whole. */
  async saveMemory(file: string): Promise<void> {
    await this.qmp("stop");
    await this.qmp("migrate-set-parameters", { "max-bandwidth": 2 ** 40 });
    await this.qmp("migrate", { uri: `exec:cat >${quote(file)}` });
    await this.migrated();
    await this.powerCut();
  }

  private async migrated(): Promise<void> {
    const ended = async () => {
      const { status } = (await this.qmp("query-migrate")) as { status?: string };
      return (status === "completed" || status === "failed") && status;
    };
    if ((await waitFor("the memory to be copied", ended, { timeoutMs: 300_000 })) === "failed")
      throw new Error(`QEMU could not copy the memory\n${this.diagnosis()}`);
  }

  async qmp(command: string, args?: object): Promise<unknown> {
    if (!this.instance?.qmp) throw new Error("the machine is not running");
    return this.instance.qmp.send(command, args);
  }

  /** The end of the console and whatever QEMU complained of, for an error message. */
  diagnosis(): string {
    const tail = (path: string) => (existsSync(path) ? readFileSync(path, "utf8").slice(-3000) : "");
    return [tail(this.hardware.serialLog), tail(this.errorLog), this.restartFailure].join("\n").trim();
  }

  private spawn(more: string[]): Instance {
    const log = openSync(this.errorLog, "a");
    const { namespace } = this.hardware;
    const qemu = ["qemu-system-x86_64", ...qemuArguments(this.hardware, this.nextBoot), ...more];
    const command = ["--pdeathsig", "KILL", ...(namespace ? ["nsenter", `--net=${namespace}`] : []), ...qemu];
    const child = spawn("setpriv", command, { env: { PATH: searchPath() }, stdio: ["ignore", log, log] });
    closeSync(log);
    child.unref();
    return { child, exited: new Promise((resolve) => child.on("exit", resolve).on("error", resolve)) };
  }

  private async restartAfterReset(instance: Instance, qmp: Qmp): Promise<void> {
    const [reason] = await Promise.all([qmp.closed, instance.exited]);
    if (this.instance !== instance) return;
    this.instance = undefined;
    if (reason !== "guest-reset" && reason !== "host-qmp-system-reset") return;
    await this.start().catch((error: Error) => {
      this.restartFailure = `the restart failed: ${error.cause}`;
    });
  }
}
