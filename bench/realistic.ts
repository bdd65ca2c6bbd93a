/** Nothing to change on a host as people have them, beside a bare login and pyinfra. */

import { join } from "node:path";
import { type Container, missingTool, startContainer, whyNoContainers } from "../test/lab/index.ts";
import { bin, scratchFolder, sshFlags, writeFiles } from "../test/support/hostc.ts";
import { type Command, type Comparison, type Measurements, median, medians, rowOf, skipped, time } from "./measure.ts";

const packages =
  `acl bc bzip2 cpio curl ed fdisk file gawk hello htop jq less lsof lz4 m4 make nano ncdu patch psmisc pv rsync
sl strace time tmux tree unzip zstd`.split(/\s/);
const numbered = (count: number, prefix: string): string[] => Array.from({ length: count }, (_, i) => `${prefix}${i}`);
const [users, units, files] = [numbered(5, "user"), numbered(10, "worker"), numbered(50, "/etc/bench/")];
const work = "`apply`, nothing to change: 30 packages, 5 users, 10 units, sshd, firewall, 50 files";

function hostFile(key: string): string {
  return `packages = ${JSON.stringify(packages)}
ssh { enable = true, passwordAuthentication = false }
firewall { enable = true, allowTcp = [80, 443] }
for name in ${JSON.stringify(users)} { users."\${name}" { sudo = true, authorizedKeys = ["${key}"] } }
for name in ${JSON.stringify(units)} {
  systemd.services."\${name}" { command = ["/usr/bin/sleep", "infinity"], wantedBy = ["multi-user.target"] }
}
for path in ${JSON.stringify(files)} { files."\${path}".text = path }`;
}

/** pyinfra is given the files as hostc has written them, so that it has nothing to change either. */
async function timePyinfra(guest: Container, folder: string): Promise<number> {
  const paths = [
    ...files,
    ...units.map((name) => `/etc/systemd/system/${name}.service`),
    ...users.flatMap((name) => [`/etc/sudoers.d/hostc-${name}`, `/etc/ssh/authorized_keys.d/${name}`]),
    ...(await guest.must("ls /etc/ssh/sshd_config.d/00-hostc*; find /etc/hostc -type f")).trim().split("\n"),
  ];
  const texts = await Promise.all(paths.map(async (path) => [path, await guest.must(`cat ${path}`)]));
  const deploy = `from io import StringIO
from pyinfra.operations import apt, files, server, systemd
apt.packages(packages=${JSON.stringify(packages)})
for name in ${JSON.stringify(users)}: server.user(user=name, shell="/bin/bash")
for path, text in ${JSON.stringify(texts)}: files.put(src=StringIO(text), dest=path)
for name in ${JSON.stringify([...units, "ssh"])}: systemd.service(service=name, running=True, enabled=True)
`;
  const settings = {
    ssh_user: "root",
    ssh_config_file: guest.sshConfig,
    ssh_key: guest.identityFile,
    ssh_strict_host_key_checking: "off",
  };
  writeFiles(folder, {
    "deploy.py": deploy,
    "inventory.py": `hosts = [("${guest.alias}", ${JSON.stringify(settings)})]\n`,
  });
  const command: Command = ["pyinfra", "-y", join(folder, "inventory.py"), join(folder, "deploy.py")];
  const times: number[] = [];
  for (let round = 0; round < 3; round++) times.push(await time(command, /^/, { HOME: folder }));
  return median(times);
}

async function realistic(): Promise<string[]> {
  const reason = whyNoContainers();
  if (reason) return [skipped(work, reason)];
  const guest = await startContainer({ packages });
  try {
    const folder = scratchFolder({ "box.hc": hostFile(guest.publicKey.trim()) });
    await guest.must("echo 'APT::Install-Recommends false;' >/etc/apt/apt.conf.d/50bench");
    const ours: Command = [process.execPath, bin, "apply", join(folder, "box.hc"), ...sshFlags(guest), "--yes"];
    await time(ours);
    const peer: Command = ["ssh", "-F", guest.sshConfig, `root@${guest.alias}`, "true"];
    const comparison: Comparison = {
      work,
      ours,
      peerName: "a bare `ssh`",
      peer,
      target: 3,
      expected: /no changes/,
      rounds: 21,
    };
    const times = await medians(comparison);
    const lacking = missingTool("pyinfra");
    if (lacking) return [rowOf(comparison, times), skipped("The same by pyinfra", lacking)];
    const other = await timePyinfra(guest, folder);
    const beside = `| The same | ${times[0].toFixed(0)} ms | pyinfra: ${(other / 1000).toFixed(1)} s | 1/${(other / times[0]).toFixed(0)} | |`;
    return [rowOf(comparison, times), beside];
  } finally {
    await guest.stop();
  }
}

export const measurements: Measurements = { realistic };
