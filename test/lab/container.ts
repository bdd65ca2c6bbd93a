import { spawn } from "node:child_process";
import { open, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { controlGroup } from "./cgroup.ts";
import { debianRoot } from "./debian-root.ts";
import { type Guest, shellOver } from "./guest.ts";
import type { Release } from "./mirror.ts";
import { Namespace } from "./namespace.ts";
import { type LabNetwork, type NetworkOptions, startNetwork } from "./network.ts";
import { personalise } from "./personalise.ts";
import { check, execute, quote, searchPath } from "./process.ts";
import { localRepository } from "./repository.ts";
import { createScratch, type Scratch } from "./scratch.ts";
import { generateKeys, writeSshAccess } from "./ssh-access.ts";
import { waitFor } from "./wait.ts";

export interface ContainerOptions {
  /** Trixie by default. */
  release?: Release;
  /** Packages from main or contrib to make installable, besides the standard ones. */
  packages?: string[];
  /** Gives it a name server at 127.0.0.1, and the repositories that the options ask for. */
  network?: Omit<NetworkOptions, "dhcp">;
}

export interface Container extends Guest {
  /** The container's root directory as this machine sees it, without what is mounted inside (/run, /proc). */
  root: string;
  /** There if the options ask for one. */
  network?: LabNetwork;
}

const repositoryMount = "/opt/lab-repository";

const guestEnvironment = [
  "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
  "HOME=/root",
  "USER=root",
  "LOGNAME=root",
  "LANG=C.UTF-8",
];

/** The cached parts of a container, built if need be. */
export async function containerImage({ release = "trixie", packages }: ContainerOptions) {
  const tree = await debianRoot({ name: "container-root", release });
  return { tree, repository: await localRepository(release, tree, packages) };
}

/** Boots a fresh Debian under systemd-nspawn, with no network but its own loopback. */
export async function startContainer(options: ContainerOptions = {}): Promise<Container> {
  const { tree, repository } = await containerImage(options);
  const scratch = await createScratch("container", cleanUp);
  let network: LabNetwork | undefined;
  const stop = async () => {
    await network?.stop();
    await scratch.remove();
  };
  try {
    const { directory } = scratch;
    const root = join(directory, "root");
    await generateKeys(directory);
    await check(["sh", "-ec", mountRootAndNetwork, "sh", tree], { cwd: directory });
    await check(["sh", "-ec", personalise(`file:${repositoryMount}`), "sh", root, directory]);
    const route = `nsenter --net=${quote(join(directory, "network"))} nc 127.0.0.1 %p`;
    const access = await writeSshAccess(directory, directory, route);
    if (options.network) {
      network = await startNetwork(new Namespace(join(directory, "network")), directory, options.network);
      await writeFile(join(root, "etc/resolv.conf"), "nameserver 127.0.0.1\n");
    }
    return { ...access, ...(await boot(scratch, repository)), root, network, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

const mountRootAndNetwork = `
mkdir -m 755 root upper work
mount -t overlay overlay -o "lowerdir=$1,upperdir=$PWD/upper,workdir=$PWD/work,volatile" root
touch network
unshare --net=network ip link set lo up
`;

function cleanUp(directory: string, name: string): string {
  return `${controlGroup(name).removeScript}
for mount in ${quote(join(directory, "root"))} ${quote(join(directory, "network"))}; do
  if mountpoint -q "$mount"; then umount --lazy "$mount"; fi
done`;
}

async function boot({ directory, name }: Scratch, repository: string) {
  const group = controlGroup(name);
  const nspawn = [
    "systemd-nspawn",
    "--quiet",
    "--boot",
    `--directory=${join(directory, "root")}`,
    "--machine=lab",
    "--register=no",
    "--keep-unit",
    "--console=pipe",
    "--link-journal=no",
    "--resolv-conf=off",
    "--timezone=off",
    "--settings=no",
    // Its network is its own, and systemd-networkd does not start without this.
    "--capability=CAP_NET_ADMIN",
    `--network-namespace-path=${join(directory, "network")}`,
    `--bind-ro=${repository}:${repositoryMount}`,
  ];
  // With a /run of its own, a killed nspawn leaves no locks or sockets behind.
  const launch = `${group.enterScript}\nmount -t tmpfs tmpfs /run\nexec "$@"`;
  const logPath = join(directory, "console.log");
  const log = await open(logPath, "w");
  const child = spawn("unshare", ["--mount", "sh", "-ec", launch, "sh", ...nspawn], {
    env: { PATH: searchPath(), SYSTEMD_NSPAWN_UNIFIED_HIERARCHY: "1", SYSTEMD_NSPAWN_LOCK: "0" },
    stdio: ["ignore", log.fd, log.fd],
    detached: true,
  });
  child.unref();
  await log.close();
  const assertRunning = async () => {
    if (child.exitCode === null && child.signalCode === null) return;
    throw new Error(`the container is not running\n${await readFile(logPath, "utf8").catch(() => "")}`);
  };

  const init = await waitFor("the container's init", async () => {
    await assertRunning();
    const children = await readFile(`/proc/${child.pid}/task/${child.pid}/children`, "utf8").catch(() => "");
    const scope = await readFile(join(group.path, "payload/init.scope/cgroup.procs"), "utf8").catch(() => "");
    return scope.split("\n").find((pid) => pid && children.split(" ").includes(pid));
  });
  const namespaces = ["--mount", "--uts", "--ipc", "--net", "--pid", "--cgroup", "--root", "--wd"];
  const shell = shellOver(async (command, options) => {
    await assertRunning();
    return execute(["nsenter", "--target", init, ...namespaces, "env", "-i", ...guestEnvironment, ...command], options);
  });
  await waitFor("the container to finish booting", async () =>
    /^(running|degraded)$/m.test((await shell.run("timeout 60 systemctl is-system-running --wait")).stdout),
  );
  return shell;
}
