import { hasKvm } from "../../operations/vm/qemu.ts";
import type { Disk } from "./disk.ts";
import { switchPorts } from "./switch.ts";

export const uefiCode = "/usr/share/OVMF/OVMF_CODE_4M.fd";
export const uefiVariables = "/usr/share/OVMF/OVMF_VARS_4M.fd";

/** QEMU's own choice for a first card. */
export const guestMac = "52:54:00:12:34:56";
export const secondMac = "52:54:00:12:34:57";
export const tapName = "tap0";

export interface Drive extends Omit<Disk, "size"> {
  file: string;
  format: "raw" | "qcow2";
}

/** A TCP service in the guest's network. QEMU runs `command` for each connection, with that as its input and output. */
export interface GuestService {
  address: string;
  port: number;
  command: string;
}

/** A second network card, cabled to one other machine's. The ends are Unix sockets. */
export interface Cable {
  mac: string;
  near: string;
  far: string;
}

export interface Hardware {
  memoryMiB: number;
  /** The machine's own UEFI variable store. Without one it has a BIOS. */
  nvram?: string;
  drives: Drive[];
  /** From a guest's port to a port of 127.0.0.1. */
  forwards: Map<number, number>;
  services: GuestService[];
  /** The file of a network namespace. With it the card is on a tap there, and QEMU relays nothing itself. */
  namespace?: string;
  cable?: Cable;
  /** The folder of the sockets of a switch, which then lies between two cards and the user network. */
  switched?: string;
  /** The folder of swtpm's state and socket. */
  tpm?: string;
  serialLog: string;
  serialSocket: string;
  qmpSocket: string;
}

export interface Boot {
  /** Loaded directly. Without it the firmware searches the disks, in order. */
  linux?: { kernel: string; initrd: string; commandLine: string };
  /** The serials of disks to unplug. */
  without?: string[];
  /** An image in a CD drive, or the network, to try before the disks. */
  cd?: string;
  pxe?: boolean;
}

/** The command line of a QEMU that starts paused and exits when the guest resets. */
export function qemuArguments(hardware: Hardware, { linux, without = [], cd, pxe }: Boot): string[] {
  const { memoryMiB, drives, serialLog, serialSocket, qmpSocket } = hardware;
  return [
    ["-nodefaults", "-no-user-config", "-no-reboot", "-S", "-display", "none", "-vga", "std"],
    ["-M", "q35", "-smp", "2", "-m", String(memoryMiB)],
    hasKvm()
      ? ["-accel", "kvm", "-cpu", "host"]
      : ["-accel", "tcg,thread=multi", "-cpu", "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt,+aes"],
    firmware(hardware),
    network(hardware, pxe),
    cd
      ? ["-drive", `if=none,id=cd,media=cdrom,file=${value(cd)}`, "-device", "ide-cd,bus=ide.5,drive=cd,bootindex=0"]
      : [],
    secondCard(hardware),
    securityChip(hardware),
    ["-device", "virtio-rng-pci,addr=3"],
    [
      "-chardev",
      `socket,id=com,path=${value(serialSocket)},server=on,wait=off,logfile=${value(serialLog)},logappend=on`,
    ],
    ["-serial", "chardev:com", "-qmp", `unix:${value(qmpSocket)},server=on,wait=off`],
    drives.flatMap((drive, index) => (without.includes(drive.serial) ? [] : attach(drive, drives.slice(0, index)))),
    linux ? ["-kernel", linux.kernel, "-initrd", linux.initrd, "-append", linux.commandLine] : [],
  ].flat();
}

function firmware({ nvram }: Hardware): string[] {
  if (!nvram) return [];
  const flash = "if=pflash,format=raw";
  return ["-drive", `${flash},readonly=on,file=${uefiCode}`, "-drive", `${flash},file=${value(nvram)}`];
}

function network({ forwards, services, namespace, switched }: Hardware, pxe = false): string[] {
  const card = ["-device", `virtio-net-pci,netdev=net,mac=${guestMac},addr=2,romfile=${pxe ? ",bootindex=0" : ""}`];
  if (namespace) return ["-netdev", `tap,id=net,ifname=${tapName},script=no,downscript=no`, ...card];
  const options = [
    "user,id=net,restrict=on,ipv6=off",
    ...[...forwards].map(([guest, host]) => `hostfwd=tcp:127.0.0.1:${host}-:${guest}`),
    ...services.map(({ address, port, command }) => `guestfwd=tcp:${address}:${port}-cmd:${value(command)}`),
  ];
  if (!switched) return ["-netdev", options.join(","), ...card];
  const socketOf = (port: string) =>
    `stream,id=${port},server=off,addr.type=unix,addr.path=${value(switched)}/${port}.sock`;
  const hub = ["net", "uplink"].map((id) => `hubport,id=hub-${id},hubid=0,netdev=${id}`);
  return [
    ...[options.join(","), ...switchPorts.map(socketOf), ...hub].flatMap((netdev) => ["-netdev", netdev]),
    ...["-device", `virtio-net-pci,netdev=card0,mac=${guestMac},addr=2,romfile=`],
    ...["-device", `virtio-net-pci,netdev=card1,mac=${secondMac},addr=1e,romfile=`],
  ];
}

function secondCard({ cable }: Hardware): string[] {
  if (!cable) return [];
  const ends = `local.type=unix,local.path=${value(cable.near)},remote.type=unix,remote.path=${value(cable.far)}`;
  return [
    "-netdev",
    `dgram,id=cable,${ends}`,
    "-device",
    `virtio-net-pci,netdev=cable,mac=${cable.mac},addr=1e,romfile=`,
  ];
}

function securityChip({ tpm }: Hardware): string[] {
  if (!tpm) return [];
  return [
    ["-chardev", `socket,id=chip,path=${value(tpm)}/socket`, "-tpmdev", "emulator,id=tpm,chardev=chip"],
    ["-device", "tpm-tis,tpmdev=tpm"],
  ].flat();
}

/** A disk's slot depends on the disks declared before it, present or not, so unplugging one moves no other. */
function attach({ serial, file, format, bus = "virtio", sectorSize = 512 }: Drive, earlier: Drive[]): string[] {
  const id = `disk${earlier.length}`;
  // The bus has 32 slots, so past the 16th, eight disks share one. None of those can be unplugged.
  const more = earlier.length - 16;
  const slot =
    more < 0 ? (4 + earlier.length).toString(16) : `${(20 + (more >> 3)).toString(16)}.${more % 8},multifunction=on`;
  const device = {
    virtio: `virtio-blk-pci,addr=${slot}`,
    nvme: `nvme,addr=${slot}`,
    ata: `ide-hd,bus=ide.${earlier.filter((drive) => drive.bus === "ata").length}`,
  }[bus];
  const sectors = `logical_block_size=${sectorSize},physical_block_size=${sectorSize}`;
  return [
    ["-drive", `if=none,id=${id},format=${format},discard=unmap,file=${value(file)}`],
    ["-device", `${device},id=${id}-device,drive=${id},serial=${serial},${sectors},bootindex=${earlier.length + 1}`],
  ].flat();
}

function value(text: string): string {
  return text.replaceAll(",", ",,");
}
