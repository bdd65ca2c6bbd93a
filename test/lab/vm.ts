import { existsSync, readFileSync } from "node:fs";
import { copyFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { guestKernelParams } from "../../operations/vm/qemu.ts";
import { type Disk, guestDevice } from "./disk.ts";
import type { Guest } from "./guest.ts";
import { Namespace } from "./namespace.ts";
import { addresses, type LabNetwork, type NetworkOptions, startNetwork } from "./network.ts";
import { check, quote } from "./process.ts";
import { Qemu } from "./qemu.ts";
import type { Boot, Cable, GuestService } from "./qemu-arguments.ts";
import { createScratch, type Scratch } from "./scratch.ts";
import { writeSshAccess } from "./ssh-access.ts";
import { Switch } from "./switch.ts";
import { repositoryAddress, systemDevice, systemDiskSerial, type VmImageOptions, vmImage } from "./vm-image.ts";
import { vmShell } from "./vm-shell.ts";
import { waitFor } from "./wait.ts";

export interface VmOptions extends VmImageOptions {
  /** Blank disks, besides the one that holds the stock system. */
  disks?: Disk[];
  /** UEFI by default. */
  firmware?: "uefi" | "bios";
  memoryMiB?: number;
  /** Guest ports to forward, besides 22 and 2222. */
  guestPorts?: number[];
  /** What the guest can connect to, besides the repository. */
  services?: GuestService[];
  /** Puts the guest on a tap, with a real DHCP and DNS server, in place of QEMU's user network. */
  network?: NetworkOptions;
  cable?: Cable;
  /** Gives it two cards, on a switch that knows VLANs. */
  switched?: boolean;
  /** Adds a TPM 2.0. */
  tpm?: boolean;
  /**
   * A folder that `saveCheckpoint` filled. The disks that it has start as copies of its own, the firmware boots from
   * them, and `startVm` does not wait for a login. One of a running machine goes on from there, and needs the same hardware.
   */
  checkpoint?: string;
  /** Leaves it switched off. */
  off?: boolean;
}

export interface NextBoot extends Pick<Boot, "cd" | "pxe"> {
  /** With "disks", the stock system's disk is unplugged and the firmware boots from the others. */
  from: "stock" | "disks";
  /** The serials of disks to unplug. */
  without?: string[];
}

export interface Vm extends Guest {
  /** Waits until root can log in and the boot has finished, and gives the boot id. It must differ from `after`. */
  waitForSsh(options?: { after?: string; timeoutMs?: number }): Promise<string>;
  /** Reboots from inside and waits for the next boot. */
  reboot(): Promise<void>;
  powerCut(): Promise<void>;
  /** Switches the machine on again, with the same disks and ports. Follow it with `waitForSsh`. */
  start(): Promise<void>;
  /** Shuts the machine down, or with `running` saves its memory, and copies its disks and NVRAM into a folder. */
  saveCheckpoint(folder: string, options?: { running?: boolean }): Promise<void>;
  /** Chooses what every later start or reboot runs. */
  setNextBoot(next: NextBoot): void;
  /** The raw image of a disk, on this machine. */
  diskPath(serial: string): string;
  /** The path of a disk in the guest, under /dev/disk/by-id. */
  device(serial: string): string;
  /** The port of 127.0.0.1 that leads to a guest's port. */
  hostPort(guestPort: number): number;
  /** Everything written to the serial console, over all boots. */
  serialLog: string;
  timesOnConsole(text: string): number;
  /** A Unix socket for typing at that console. */
  serialSocket: string;
  qemu: Qemu;
  /** There if the options ask for one. */
  network?: LabNetwork;
  switch?: Switch;
}

const commandLine = `root=${systemDevice} rw quiet panic=-1 ${guestKernelParams(true).join(" ")}`;

/** Gives a guest the files of one directory, by HTTP. */
export function fileServer(address: string, directory: string): GuestService {
  const server = [process.execPath, fileURLToPath(new URL("serve-repository.mjs", import.meta.url)), directory];
  return { address, port: 80, command: server.map(quote).join(" ") };
}

/** Boots a stock Debian in QEMU and waits until it can be reached. */
export async function startVm(options: VmOptions = {}): Promise<Vm> {
  const image = await vmImage(options);
  const scratch = await createScratch("vm", (directory) => {
    const namespace = quote(join(directory, "network"));
    return `if mountpoint -q ${namespace}; then umount --lazy ${namespace}; fi`;
  });
  let vm: Vm | undefined;
  try {
    vm = await createVm(scratch, image, options);
    vm.setNextBoot({ from: options.checkpoint ? "disks" : "stock" });
    if (options.off) return vm;
    const memory = options.checkpoint && join(options.checkpoint, "memory");
    if (memory && existsSync(memory)) {
      await vm.qemu.start(memory);
      await vm.must(`date -s @${Math.round(Date.now() / 1000)}`);
    } else await vm.start();
    if (options.checkpoint) return vm;
    await vm.waitForSsh();
    // The stock system has no resolver to take this from its lease.
    if (options.network) await vm.must(`echo nameserver ${addresses.dns} >/etc/resolv.conf`);
    return vm;
  } catch (error) {
    await (vm ? vm.stop() : scratch.remove());
    throw error;
  }
}

async function createVm(scratch: Scratch, image: Awaited<ReturnType<typeof vmImage>>, options: VmOptions): Promise<Vm> {
  const { disks = [], firmware = "uefi", memoryMiB = 3072, guestPorts = [], services = [] } = options;
  const { directory } = scratch;
  const saved = (name: string) => {
    const file = options.checkpoint && join(options.checkpoint, name);
    return file && existsSync(file) ? file : undefined;
  };
  const namespace = options.network && join(directory, "network");
  if (namespace) await check(["sh", "-ec", 'touch "$0"; unshare --net="$0" true', namespace]);
  const qemu = await Qemu.create({
    directory,
    disks: [
      { serial: systemDiskSerial, size: (await stat(image.disk)).size, base: image.disk },
      ...disks.map((disk) => ({ ...disk, base: saved(`${disk.serial}.raw`) })),
    ],
    nvramFrom: saved("nvram.fd"),
    firmware,
    memoryMiB,
    namespace,
    cable: options.cable,
    switched: options.switched,
    tpm: options.tpm,
    guestPorts: [22, 2222, ...guestPorts],
    services: [fileServer(repositoryAddress, image.repository), ...services],
  });
  const { forwards, drives, serialLog, serialSocket } = qemu.hardware;
  const network = namespace
    ? await startNetwork(new Namespace(namespace), directory, options.network ?? {}, qemu.hardware)
    : undefined;
  const ownSwitch = options.switched ? await Switch.start(directory) : undefined;
  const hostPort = (port: number) => forwards.get(port) ?? fail(`guest port ${port} is not forwarded`);
  const bySerial = <T extends { serial: string }>(list: T[], serial: string) =>
    list.find((disk) => disk.serial === serial) ?? fail(`no disk has the serial "${serial}"`);

  const access = await writeSshAccess(directory, image.keys, await writeRoute(directory, forwards));
  const { run, must, probe } = vmShell(directory, hostPort(22), access.identityFile);

  const waitForSsh: Vm["waitForSsh"] = ({ after, timeoutMs = 15 * 60_000 } = {}) => {
    const newBootId = async () => {
      if (!qemu.running) fail("the machine is switched off");
      const id = await probe();
      return id !== after && id;
    };
    return waitFor("the machine to boot", newBootId, { timeoutMs, intervalMs: 2000 }).catch((error: Error) =>
      fail(`${error.message}\n${qemu.diagnosis()}`),
    );
  };

  return {
    ...access,
    run,
    must,
    waitForSsh,
    async reboot() {
      const after = (await must("cat /proc/sys/kernel/random/boot_id")).trim();
      const { status, stderr } = await run("systemctl reboot");
      // 255 means that the connection went down before the answer came.
      if (status !== 0 && status !== 255) fail(`the machine refused to reboot: ${stderr}`);
      await waitForSsh({ after });
    },
    powerCut: () => qemu.powerCut(),
    start: () => qemu.start(),
    async saveCheckpoint(folder, { running = false } = {}) {
      await (running ? qemu.saveMemory(join(folder, "memory")) : run("systemctl poweroff"));
      await waitFor("the power to go off", () => !qemu.running, { timeoutMs: 300_000 });
      for (const { serial, file, format } of drives.slice(1))
        await check(["qemu-img", "convert", "-f", format, "-O", "raw", file, join(folder, `${serial}.raw`)]);
      if (qemu.hardware.nvram) await copyFile(qemu.hardware.nvram, join(folder, "nvram.fd"));
    },
    setNextBoot({ from, without = [], ...first }) {
      const unplugged = without.map((serial) => bySerial(disks, serial).serial);
      qemu.nextBoot =
        from === "stock"
          ? { linux: { kernel: image.kernel, initrd: image.initrd, commandLine }, without: unplugged }
          : { ...first, without: [systemDiskSerial, ...unplugged] };
    },
    diskPath: (serial) => bySerial(drives, serial).file,
    device: (serial) => guestDevice(bySerial(disks, serial)),
    hostPort,
    serialLog,
    timesOnConsole: (text) => readFileSync(serialLog, "latin1").split(text).length - 1,
    serialSocket,
    qemu,
    network,
    switch: ownSwitch,
    async stop() {
      await qemu.powerCut();
      await network?.stop();
      ownSwitch?.stop();
      await scratch.remove();
    },
  };
}

/** Gives a ProxyCommand that reads ssh's port as the guest's, so `-p 2222` cannot reach this machine's own 2222. */
async function writeRoute(directory: string, forwards: Map<number, number>): Promise<string> {
  const path = join(directory, "route.sh");
  const cases = [...forwards].map(([guest, host]) => `${guest}) exec nc 127.0.0.1 ${host} ;;\n`).join("");
  await writeFile(path, `case $1 in\n${cases}esac\necho "guest port $1 is not forwarded" >&2\nexit 1\n`);
  return `sh ${quote(path)} %p`;
}

function fail(message: string): never {
  throw new Error(message);
}
