import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { quote } from "./process.ts";
import { createScratch } from "./scratch.ts";
import { startVm, type Vm, type VmOptions } from "./vm.ts";

export interface Lan<Name extends string> {
  machines: Record<Name, Vm>;
  /** Where the others reach a machine's port 22. */
  address(name: Name): string;
  /** A file for `ssh -F`. It sends NAME, NAME.* and the address to that machine, and every other name nowhere. */
  sshConfig: string;
  stop(): Promise<void>;
}

/** The hardware address of the first or the second machine's end of the cable. */
export const cableMac = (end: 0 | 1) => `52:54:00:00:09:0${end + 1}`;

/**
 * Boots machines that can log in to each other. QEMU relays each connection over this machine's loopback.
 * With `cabled`, the first two are joined by a cable as well, which carries everything.
 */
export async function startLan<Name extends string>(
  options: Record<Name, VmOptions>,
  cabled = false,
): Promise<Lan<Name>> {
  const { directory, remove } = await createScratch("lan");
  const names = Object.keys(options) as Name[];
  const address = (name: Name) => `10.0.2.${101 + names.indexOf(name)}`;
  const relay = (name: Name) => join(directory, `${name}.sh`);
  const services = names.map((name) => ({ address: address(name), port: 22, command: `sh ${quote(relay(name))}` }));
  const cables = cabled
    ? ([0, 1] as const).map((end) => ({
        mac: cableMac(end),
        near: join(directory, `end${end}`),
        far: join(directory, `end${1 - end}`),
      }))
    : [];
  const started = await Promise.allSettled(
    names.map((name, i) =>
      startVm({ ...options[name], services: [...services, ...(options[name].services ?? [])], cable: cables[i] }),
    ),
  );
  const vms = started.flatMap((each) => (each.status === "fulfilled" ? [each.value] : []));
  const stop = async () => void (await Promise.all([...vms.map((vm) => vm.stop()), remove()]));
  for (const each of started) {
    if (each.status === "rejected") await stop().then(() => Promise.reject(each.reason));
  }

  const machines = Object.fromEntries(names.map((name, i) => [name, vms[i]])) as Record<Name, Vm>;
  for (const name of names) await writeFile(relay(name), `exec nc -N 127.0.0.1 ${machines[name].hostPort(22)}\n`);
  const sshConfig = join(directory, "ssh_config");
  const routes = names.map(
    (name) => `Host ${name} ${name}.* ${address(name)}\n  Include "${machines[name].sshConfig}"\n`,
  );
  await writeFile(sshConfig, `${routes.join("")}Host *\n  ProxyCommand false\n`);
  return { machines, address, sshConfig, stop };
}
