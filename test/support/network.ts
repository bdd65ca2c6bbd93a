import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cableMac, type Lan, startLan, type Vm, type VmOptions } from "../lab/index.ts";
import { hostc, repository, scratchFolder, writeFiles } from "./hostc.ts";
import { passphrase } from "./installed.ts";

const disks = (...serials: string[]) => serials.map((serial) => ({ serial, size: "512M" }));
const stock = { memoryMiB: 1536, packages: ["zfs-zed"] };

/** The example's two servers, on stock Debian 13. */
export const servers = {
  nas: { ...stock, disks: disks("tank-a", "tank-b", "tank-c", "fast") },
  vault: { ...stock, disks: disks("cold-a", "cold-b") },
};

// No timer fires by itself, so each test knows which snapshots there are.
const common = `host.user = force "root"
tailscale.enable = false
systemd.timers.sanoid.enable = false
backup.server.schedule = "*-02-29 03:33"
when config.host.stem == "nas" {
  zfsRoot.enable = force false
  impermanence.enable = force false
  dropbear.enable = force false
  for bay in ["a", "b", "c"] { disks."tank-\${bay}".device = force "/dev/disk/by-id/virtio-tank-\${bay}" }
}`;

/** Some hosts of the example fleet, each on a machine of its own. */
export class Network<Name extends string> {
  readonly folder = scratchFolder();
  env: NodeJS.ProcessEnv = { PASS: passphrase };

  private constructor(readonly lan: Lan<Name>) {
    const hosts = join(this.folder, "hosts");
    cpSync(join(repository, "hosts"), hosts, { recursive: true });
    for (const file of readdirSync(hosts)) {
      if (file.endsWith(".hc") && !(file.slice(0, -3) in lan.machines)) rmSync(join(hosts, file));
    }
  }

  static async start<Name extends string>(machines: Record<Name, VmOptions>, cabled = false) {
    return new Network(await startLan(machines, cabled));
  }

  /** Sets what the test adds to each host. */
  configure(more: Partial<Record<Name, string>>) {
    const blocks = (Object.keys(this.lan.machines) as Name[]).map(
      (name) =>
        `when config.host.stem == "${name}" {\nwhen config.backup.network == null { backup.address = "${this.lan.address(name)}" }\n${more[name] ?? ""}\n}`,
    );
    writeFiles(this.folder, { "test.hc": [common, ...blocks].join("\n") });
  }

  async run(...command: string[]) {
    const flags = ["--with", "test.hc", "--ssh-config", this.lan.sshConfig, "--json"];
    const result = await hostc([...command, ...flags], { cwd: this.folder, env: this.env });
    return { ...result, json: JSON.parse(result.stdout) };
  }

  async must(...command: string[]) {
    const result = await this.run(...command);
    if (result.status !== 0) throw new Error(`hostc ${command[0]} exited with ${result.status}:\n${result.stderr}`);
    return result;
  }

  /** Every change and deferral that a plan of the fleet has. */
  async leftToDo() {
    const { hosts } = (await this.must("plan", "hosts")).json;
    return Object.values(hosts).flatMap(({ changes, deferred }) => [...changes, ...deferred]);
  }
}

/** The addresses on the cable between two machines. */
export const cableIps = ["10.9.0.1", "10.9.0.2"] as const;

/** Gives a stock machine its address there. */
export const plugIn = (vm: Vm, end: 0 | 1) =>
  vm.must(`printf '[Match]\\nMACAddress=${cableMac(end)}\\n[Network]\\nAddress=${cableIps[end]}/24\\n' >/etc/systemd/network/00-cable.network
networkctl reload`);

/** Runs a backup job to its end, and gives its result and what it logged. */
export async function runJob(vm: Vm, job: string, engine = "syncoid") {
  const unit = `${engine}-${job}.service`;
  // systemd gives a unit that does not exist the result "success".
  await vm.must(`systemctl cat ${unit}`);
  const { stdout } = await vm.run(`systemctl start ${unit}; systemctl show -P Result ${unit}; journalctl --sync
journalctl -o cat _SYSTEMD_INVOCATION_ID=$(journalctl -u ${unit} -o cat --output-fields INVOCATION_ID | tail -n 1)`);
  return { result: stdout.slice(0, stdout.indexOf("\n")), log: stdout };
}

export async function mustRunJob(vm: Vm, job: string, engine = "syncoid") {
  const { result, log } = await runJob(vm, job, engine);
  if (result !== "success") throw new Error(`the job ${job} failed: ${log}`);
  return log;
}

export async function snapshotsOf(vm: Vm, dataset: string) {
  const names = await vm.must(`zfs list -H -t snapshot -s createtxg -o name ${dataset}`);
  return names.split("\n").flatMap((name) => name.split("@").slice(1));
}

export function checksums(vm: Vm, directory: string) {
  return vm.must(`cd ${directory}; find . -type f -exec sha256sum {} + -printf '%p %u %m\\n' | sort`);
}
