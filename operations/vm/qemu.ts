import { type ChildProcess, spawn } from "node:child_process";
import { accessSync, constants, copyFileSync, existsSync, readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { Failure, indent } from "../../target/failure.ts";
import { cannotRun } from "../../target/missing-program.ts";

export interface VirtualMachine {
  folder: string;
  firmware: "uefi" | "bios";
  memoryMiB: number;
  /** Image files; the guest finds the nth at `diskDevice(n)`. */
  disks: string[];
  /** The port on 127.0.0.1 for each guest port. */
  ports: ReadonlyMap<number, number>;
}

export interface Running {
  /** Rejects if QEMU fails. */
  ended: Promise<void>;
  stop(): void;
}

const firmwares = [
  ["/usr/share/OVMF/OVMF_CODE_4M.fd", "/usr/share/OVMF/OVMF_VARS_4M.fd"],
  ["/usr/share/edk2/ovmf/OVMF_CODE.fd", "/usr/share/edk2/ovmf/OVMF_VARS.fd"],
  ["/usr/share/edk2/x64/OVMF_CODE.4m.fd", "/usr/share/edk2/x64/OVMF_VARS.4m.fd"],
] as const;

export function findFirmware(): readonly [string, string] | undefined {
  return firmwares.find((files) => files.every((file) => existsSync(file)));
}

/** A machine that is itself a guest may offer a KVM with no help from the processor (PVM), which cannot run firmware. */
export function hasKvm(): boolean {
  try {
    accessSync("/dev/kvm", constants.R_OK | constants.W_OK);
    return process.arch === "x64" && /^flags\b.* (vmx|svm)\b/m.test(readFileSync("/proc/cpuinfo", "utf8"));
  } catch {
    return false;
  }
}

/**
 * Under emulation, the kernel's self-test of its ciphers can hang. And with random addresses, QEMU 7 translates a
 * program anew each time it starts, which makes a shell script three times as slow.
 */
export function guestKernelParams(emulated: boolean = !hasKvm()): string[] {
  const easing = ["mitigations=off", "cryptomgr.notests=1", "norandmaps", "init_on_alloc=0"];
  return ["console=ttyS0", ...(emulated ? easing : [])];
}

export function diskDevice(index: number): string {
  return `/dev/disk/by-id/virtio-${diskSerial(index)}`;
}

function diskSerial(index: number): string {
  return `hostc-${index + 1}`;
}

export function consoleLog({ folder }: VirtualMachine): string {
  return join(folder, "console.log");
}

export function freePort(): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().on("error", reject);
    server.listen(0, "127.0.0.1", () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve(port));
    });
  });
}

/** In QEMU's options a comma is written twice. */
function escaped(value: string): string {
  return value.replaceAll(",", ",,");
}

function firmwareArguments({ firmware, folder }: VirtualMachine): string[] {
  if (firmware === "bios") return [];
  const [code, template] = findFirmware() ?? [];
  if (!code || !template)
    throw new Failure("there is no UEFI firmware for QEMU", "`apt install ovmf`, or pass --firmware bios");
  const variables = join(folder, "nvram");
  if (!existsSync(variables)) copyFileSync(template, variables);
  return [
    ...["-drive", `if=pflash,format=raw,readonly=on,file=${code}`],
    ...["-drive", `if=pflash,format=raw,file=${escaped(variables)}`],
  ];
}

/** `restrict=on` keeps the guest from every network: it must not join a tailnet or reach a backup server. */
export function startQemu(machine: VirtualMachine, more: readonly string[]): Running {
  const forwards = [...machine.ports].map(([guest, own]) => `,hostfwd=tcp:127.0.0.1:${own}-:${guest}`).join("");
  const processor = hasKvm()
    ? ["-accel", "kvm", "-cpu", "host"]
    : ["-accel", "tcg,thread=multi", "-cpu", "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt,+aes"];
  const args = [
    ...["-M", "q35", "-smp", "2", "-m", String(machine.memoryMiB), "-nodefaults", "-display", "none"],
    ...processor,
    ...firmwareArguments(machine),
    ...["-chardev", `file,id=console,append=on,path=${escaped(consoleLog(machine))}`, "-serial", "chardev:console"],
    ...["-netdev", `user,id=net,restrict=on${forwards}`, "-device", "virtio-net-pci,netdev=net,romfile="],
    ...["-device", "virtio-rng-pci"],
    ...machine.disks.flatMap((file, i) => [
      ...["-drive", `if=none,id=disk${i},format=raw,cache=unsafe,discard=unmap,file=${escaped(file)}`],
      ...["-device", `virtio-blk-pci,drive=disk${i},serial=${diskSerial(i)},bootindex=${i + 1}`],
    ]),
    ...more,
  ];
  const child: ChildProcess = spawn("qemu-system-x86_64", args, { stdio: ["ignore", "ignore", "pipe"] });
  let said = "";
  child.stderr?.on("data", (chunk: Buffer) => {
    said += chunk;
  });
  const ended = new Promise<void>((resolve, reject) => {
    child.on("error", (error) => reject(cannotRun("qemu-system-x86_64", error)));
    child.on("close", (status) => (status ? reject(new Failure(`QEMU failed:\n${indent(said)}`)) : resolve()));
  });
  ended.catch(() => {});
  return { ended, stop: () => void child.kill("SIGKILL") };
}
