import { hardwareOf } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import { diskDevice, guestKernelParams } from "./qemu.ts";

export interface Adaptation {
  /** A module that fits the host to a virtual machine. */
  source: string;
  disks: number;
}

/** Keys, disks and network are replaced outright; all else is as the host's own files say. */
export function adapt(system: System, publicKey: string, emulated: boolean): Adaptation {
  let disks = 0;
  const nextDevice = (): string => stringLiteral(diskDevice(disks++));
  const win = "= priority(1)";
  const user = stringLiteral(system.users.find(({ name }) => name === system.host.user)?.name ?? "root");
  const key = `[${stringLiteral(publicKey)}]`;
  // A stock host gets a ZFS root to stand in for its own.
  const root = system.zfsRoot
    ? []
    : system.disks.some((disk) => disk.system)
      ? [`boot.enable ${win} true`]
      : [`zfsRoot { enable ${win} true, disks ${win} [${nextDevice()}] }`];
  const declared = hardwareOf(system).toSorted((a, b) => Number(b.system) - Number(a.system));
  const lines = [
    "vm.active = true",
    ...root,
    ...declared.map(({ name }) => `disks.${stringLiteral(name)}.device ${win} ${nextDevice()}`),
    ...system.pools
      .filter(({ vdevs }) => vdevs.length === 0)
      .map(
        ({ name }) =>
          `disks.${stringLiteral(`vm-${name}`)} { device = ${nextDevice()}, content { type = "zfs", pool = ${stringLiteral(name)} } }`,
      ),
    `host.user ${win} ${user}`,
    `users.${user}.authorizedKeys ${win} ${key}`,
    `network { dhcp ${win} true, interfaces ${win} {} }`,
    `dropbear { enable ${win} config.boot.encrypted, authorizedKeys ${win} ${key}, ip ${win} null, wireguard ${win} null }`,
    `zfsRoot.luksFormatArgs ${win} ["--pbkdf", "pbkdf2", "--pbkdf-force-iterations", "1000"]`,
    `boot.kernelParams = after [${guestKernelParams(emulated).map(stringLiteral).join(", ")}]`,
  ];
  return { source: `${lines.join("\n")}\n`, disks };
}

/** Leaves out what the isolated machine could not do: fetch from other repositories, or log in somewhere. */
export function withoutOutsideWorld<T extends System>(system: T, missingPackages: readonly string[]): T {
  const reason = "needs the outside world";
  const online = system.tasks.filter(({ name, input }) => input !== null || name.startsWith("apt-key-"));
  return {
    ...system,
    packages: system.packages.filter(({ name }) => !missingPackages.includes(name)),
    tasks: system.tasks.filter((task) => !online.includes(task)),
    deferred: [
      ...system.deferred,
      ...missingPackages.map((name) => ({ kind: "package", name, reason })),
      ...online.map(({ name }) => ({ kind: "task", name, reason })),
    ],
  };
}
