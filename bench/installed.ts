// An installed host in the lab's virtual machine: LUKS, a ZFS root and impermanence.
import { join } from "node:path";
import { whyNoMachines } from "../test/lab/index.ts";
import { startInstalled } from "../test/support/checkpoint.ts";
import { bin, sshFlags } from "../test/support/hostc.ts";
import { passphrase, type Site, startNas } from "../test/support/installed.ts";
import { type Command, compare, type Measurements, median, rowOf, skipped, time } from "./measure.ts";

const peerName = "a bare `ssh` with `sudo`";

async function onInstalled(site: Site): Promise<string[]> {
  const { vm, subject } = site;
  const inFolder = (name: string): string => join(subject.folder, name);
  const hostc = (...words: string[]): Command => [
    ...(["env", `PASS=${passphrase}`, process.execPath, bin] as const),
    ...[...words, inFolder(subject.file), ...sshFlags(vm, "admin"), "--with", inFolder("test.hc"), "--json"],
  ];
  const ssh = (script: string): Command => ["ssh", "-F", vm.sshConfig, `admin@${vm.alias}`, `sudo ${script}`];
  const bare = { peerName, peer: ssh("true"), rounds: 3 };
  const apply = hostc("apply", "--yes");
  await vm.trustHostKey(site.lockedKeys().host);
  await time(apply);
  const rows: string[] = [];
  for (const [command, expected] of [
    ["plan", /"changes": \[\]/],
    ["status", /"state": "up"/],
  ] as const) {
    rows.push(
      await compare({ ...bare, work: `\`${command} --quick\``, ours: hostc(command, "--quick"), expected, target: 3 }),
    );
    rows.push(await compare({ ...bare, work: `\`${command}\`, with its slow checks`, ours: hostc(command), expected }));
  }

  const peers: number[] = [];
  const files: number[] = [];
  for (const round of [1, 2, 3]) {
    peers.push(await time(bare.peer));
    site.configure(`files."/etc/note".text = "${round}"`);
    files.push(await time(apply, /"kind": "generation"/));
  }
  const file = { peerName, work: "`apply` of one file, with its generation", target: 12 };
  rows.push(rowOf(file, [median(files), median(peers)]));

  await time(ssh("apt-get -q update"));
  const plain = await time(ssh("apt-get -q -y install sl"));
  await time(ssh("sh -c 'apt-get -q -y purge --autoremove sl; apt-get clean'"));
  site.configure('files."/etc/note".text = "3"\npackages = ["sl"]');
  const allowed = 1.5 * plain + file.target * median(peers);
  const work = {
    work: "`apply` of one package",
    peerName: "1.5 times `apt-get install`, plus the target above",
    target: 1,
  };
  return [...rows, rowOf(work, [await time(apply, /"kind": "package"/), allowed])];
}

async function installed(): Promise<string[]> {
  const why = whyNoMachines();
  if (why) return [skipped("An installed host", why)];
  const site = await startInstalled();
  return onInstalled(site).finally(() => site.vm.stop());
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function install(): Promise<string[]> {
  const work = "`install` of `hosts/nas.hc`, with its base system cached";
  const why = whyNoMachines();
  if (why) return [skipped(work, why)];
  const site = await startNas();
  try {
    const installing = await timed(() => site.install());
    await site.reboot();
    const booting = await timed(() => site.must("unlock"));
    return [rowOf({ work, peerName: "one boot with its unlock", target: 4 }, [installing, booting])];
  } finally {
    await site.vm.stop();
  }
}

export const measurements: Measurements = { installed, install };
