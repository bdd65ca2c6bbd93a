import { cpSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { Generation } from "../../applier/generations/records.ts";
import type { LockEntry } from "../../applier/state/lock-file.ts";
import type { Timing } from "../../operations/frontend.ts";
import { guestKernelParams } from "../../operations/vm/qemu.ts";
import { execute, startVm, type Vm, type VmOptions, waitFor } from "../lab/index.ts";
import { hostc, repository, Subject, sshFlags, writeFiles } from "./hostc.ts";

export const passphrase = `correct "horse" $battery\\ é`;

const emulated = `zfsRoot.luksFormatArgs = ["--pbkdf", "pbkdf2", "--pbkdf-force-iterations", "1000"]
boot.kernelParams = ${JSON.stringify(guestKernelParams(true))}`;

/** What any installed system needs under emulation, and with no mirror. */
export const inLab = `${emulated}
files."/etc/apt/sources.list.d/debian.sources".text = "Types: deb\\nURIs: http://10.0.2.100/\\nSuites: ./\\nTrusted: yes\\n"`;

/** What an example host needs to be installed on this machine, and reached by the test afterwards. */
export function installable(vm: Vm) {
  const key = `["${vm.publicKey.trim()}"]`;
  return `users.admin.authorizedKeys = force ${key}
users.root.authorizedKeys = ${key}
zfsRoot.passphrase = secret("env:PASS")
${vm.network?.hasMirror ? emulated : inLab}`;
}

/** An example host, a stock Debian to install it on, and the module that fits the one to the other. */
export class Site {
  readonly subject: Subject;

  private constructor(
    readonly vm: Vm,
    host: string,
    private readonly fitting: string,
  ) {
    this.subject = new Subject([...sshFlags(vm), "--with", "test.hc"], `hosts/${host}.hc`);
    this.subject.env = { PASS: passphrase };
    cpSync(join(repository, "hosts"), join(this.subject.folder, "hosts"), { recursive: true });
    this.configure("");
  }

  static async start(host: string, options: VmOptions, fitting: (vm: Vm) => string) {
    const vm = await startVm(options);
    return new Site(vm, host, fitting(vm));
  }

  /** Sets what the test adds to the host. */
  configure(more: string) {
    const source = ["tailscale.enable = false", installable(this.vm), this.fitting, more].join("\n");
    writeFiles(this.subject.folder, { "test.hc": source });
  }

  /** Runs a command on the host file, and gives its JSON document too. */
  async run(verb: string, ...words: string[]) {
    const { folder: cwd, file, flags, env, program } = this.subject;
    const result = await hostc([verb, file, ...words, ...flags, "--json"], { cwd, env, program });
    const json = JSON.parse(result.stdout);
    return { ...result, json, host: json.hosts?.[Object.keys(json.hosts)[0] ?? ""] };
  }

  async must(...command: [string, ...string[]]) {
    const result = await this.run(...command);
    if (result.status !== 0) throw new Error(`hostc ${command[0]} exited with ${result.status}:\n${result.stderr}`);
    return result;
  }

  async install(...flags: string[]) {
    this.vm.setNextBoot({ from: "disks" });
    const result = await this.must("install", "--yes", ...flags);
    this.subject.flags = [...sshFlags(this.vm, "admin"), "--with", "test.hc"];
    const phases = result.json.phases.map(({ name, seconds }: Timing) => `${name} ${seconds} s`);
    console.log(`${this.subject.file} ${flags.join(" ")}: ${phases.join(", ")}`);
    return result;
  }

  /** Reboots, and returns once the old system is gone. */
  async reboot(without: string[] = []) {
    const { vm } = this;
    vm.setNextBoot({ from: "disks", without });
    const boots = this.boots();
    await vm.run("systemctl reboot");
    await waitFor("the next boot", () => this.boots() > boots, { timeoutMs: 300_000 });
  }

  async rebootAndUnlock(without: string[] = []) {
    await this.reboot(without);
    await this.must("unlock");
    await this.vm.waitForSsh();
  }

  /** Each generation's number and status. */
  async statuses() {
    return (await this.must("generations")).host.generations.map(
      ({ number, status }: Generation) => `${number} ${status}`,
    );
  }

  /** Makes the lock file name the wrong key for the initramfs, and gives the way back. */
  swapLockedKeys() {
    const text = readFileSync(this.lockFile, "utf8");
    const { host, initramfs } = this.lockedKeys();
    writeFileSync(this.lockFile, text.replace(initramfs, host));
    return () => writeFileSync(this.lockFile, text);
  }

  async inInitramfs(script: string, input: string) {
    const { vm } = this;
    await vm.trustHostKey(this.lockedKeys().initramfs);
    return execute(["ssh", "-F", vm.sshConfig, "-p", "2222", `root@${vm.alias}`, script], { input });
  }

  get lockFile() {
    return join(this.subject.folder, "hosts/hostc.lock");
  }

  lockedKeys() {
    return Object.values<LockEntry>(JSON.parse(readFileSync(this.lockFile, "utf8")).hosts)[0]?.keys as Record<
      "host" | "initramfs",
      string
    >;
  }

  /** For a test that has failed. */
  showConsole() {
    const lines = stripVTControlCharacters(readFileSync(this.vm.serialLog, "latin1")).split("\n");
    const routine = /\[ +OK +\]|Starting |audit|\/start running|^\s*$/;
    console.log(
      lines
        .filter((line) => !routine.test(line))
        .slice(-60)
        .join("\n"),
    );
  }

  /** How many kernels have started. */
  boots() {
    return this.vm.timesOnConsole("Linux version");
  }
}

/** Cuts the power, blanks the disk, and boots the stock system, from which the host can be installed again. */
export async function loseDisk(vm: Vm, serial: string) {
  await vm.powerCut();
  const { size } = statSync(vm.diskPath(serial));
  for (const length of [0, size]) truncateSync(vm.diskPath(serial), length);
  vm.setNextBoot({ from: "stock" });
  await vm.start();
  await vm.waitForSsh();
}

/** A stock Debian with the blank disks that hosts/nas.hc needs. */
export function startNas() {
  const disks = [
    ...["a", "b"].map((bay) => ({ serial: `sys-${bay}`, size: "8G" })),
    ...["a", "b", "c"].map((bay) => ({ serial: `tank-${bay}`, size: "1G" })),
  ];
  return Site.start(
    "nas",
    { disks },
    (vm) => `zfsRoot.disks = force ["${vm.device("sys-a")}", "${vm.device("sys-b")}"]
for bay in ["a", "b", "c"] { disks."tank-\${bay}".device = force "/dev/disk/by-id/virtio-tank-\${bay}" }`,
  );
}
