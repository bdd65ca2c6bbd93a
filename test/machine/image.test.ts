import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { consoleLog, freePort, guestKernelParams, startQemu } from "../../operations/vm/qemu.ts";
import { check, execute, waitFor, whyNoMachines } from "../lab/index.ts";
import { hostc, repository, scratchFolder, writeFiles } from "../support/hostc.ts";

describe.skipIf(whyNoMachines())("a sealed image", () => {
  const folder = scratchFolder();
  const env = { TOKEN: "only-for-one-machine" };

  async function newKey(name: string) {
    await check(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", join(folder, name)]);
    return readFileSync(join(folder, `${name}.pub`), "utf8").trim();
  }

  /** Boots a copy on a larger disk, and logs in with a key that only cloud-init knows. */
  async function bootClone(name: string, firmware: "uefi" | "bios", size: string) {
    const [own, port] = [join(folder, name), await freePort()];
    mkdirSync(own);
    const disk = join(own, "disk");
    await check(["qemu-img", "convert", "-f", "qcow2", "-O", "raw", join(folder, "box.qcow2"), disk]);
    await check(["truncate", "--size", size, disk]);
    writeFiles(own, {
      "seed/meta-data": `instance-id: ${name}\n`,
      "seed/user-data": `#cloud-config\nssh_authorized_keys: ["${await newKey(`${name}-key`)}"]\n`,
    });
    const machine = { folder: own, firmware, memoryMiB: 1536, disks: [disk], ports: new Map([[22, port]]) };
    onTestFinished(
      startQemu(machine, ["-drive", `driver=vvfat,dir=${own}/seed,label=cidata,if=virtio,read-only=on`]).stop,
    );
    const options = [
      "BatchMode=yes",
      "IdentitiesOnly=yes",
      "StrictHostKeyChecking=no",
      "UserKnownHostsFile=/dev/null",
      "ConnectTimeout=30",
    ];
    const ssh = [
      "ssh",
      "-F",
      "/dev/null",
      ...options.map((each) => `-o${each}`),
      "-i",
      join(folder, `${name}-key`),
      "-p",
      `${port}`,
      "root@127.0.0.1",
    ];
    await waitFor(name, async () => (await execute([...ssh, "true"])).status === 0, {
      timeoutMs: 600_000,
      intervalMs: 5000,
    }).catch((error) =>
      Promise.reject(new Error(`${error.message}\n${readFileSync(consoleLog(machine), "latin1").slice(-5000)}`)),
    );
    const look = `systemctl is-system-running --wait; cat /etc/machine-id; ssh-keyscan -q -t ed25519 127.0.0.1 | cut -d ' ' -f 3
zpool get -H -o value guid zroot; zpool list -Hp -o size zroot; test -e /etc/token; echo $?; hello`;
    const [state, machineId, hostKey, pool, bytes, token, hello] = (await execute([...ssh, look])).stdout.split("\n");
    expect([state, token, hello]).toEqual(["running", "1", "Hello, world!"]);
    return { identity: [machineId, hostKey, pool], gibibytes: Number(bytes) / 2 ** 30 };
  }

  it("is made with no network, from what was gathered", async () => {
    writeFiles(folder, {
      "box.hc": `users.root.authorizedKeys = ["${await newKey("admin")}"]
zfsRoot { enable = true, disks = ["/dev/disk/by-id/any"], encryption = "none" }
impermanence.enable = true
boot.kernelParams = ${JSON.stringify(guestKernelParams())}
packages = ["hello"]
files."/etc/token".secret = secret("env:TOKEN")`,
    });
    const gathered = await hostc(["gather", "box.hc", "--seal", "-o", "kit"], { cwd: folder });
    expect(gathered.stdout, gathered.stderr).toContain("box: installs with no mirror");

    const isolated = ["unshare", "--net", "sh", "-c", 'ip link set lo up; exec "$@"', "sh"];
    const command = [
      process.execPath,
      join(repository, "bin/hostc.cjs"),
      "image",
      "box.hc",
      "--seal",
      "--base",
      "kit",
      "--json",
    ];
    const made = await execute([...isolated, ...command], {
      cwd: folder,
      env: { ...process.env, ...env, XDG_CACHE_HOME: join(folder, "cache") },
    });
    expect(made.status, made.stderr).toBe(0);
    expect(JSON.parse(made.stdout)).toMatchObject({ files: [join(folder, "box.qcow2")], lacks: ["/etc/token"] });
  });

  it("gives two clones their own identities, and all of their disks", async () => {
    const [one, two] = await Promise.all([bootClone("one", "uefi", "12G"), bootClone("two", "bios", "20G")]);
    expect(new Set([...one.identity, ...two.identity].filter(Boolean)).size).toBe(6);
    expect(one.gibibytes).toBeGreaterThan(9);
    expect(two.gibibytes).toBeGreaterThan(17);
  });
});
