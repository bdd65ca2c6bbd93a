import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { controlGroup } from "../lab/cgroup.ts";
import { type Container, execute, releases, startContainer, waitFor, whyNoContainers } from "../lab/index.ts";

const ssh = (container: Container, destination: string, command: string) =>
  execute(["ssh", "-F", container.sshConfig, destination, command]);

/** What is left on this machine of the container with that root. A control group cannot go before its processes. */
function remains(root: string): string[] {
  const directory = dirname(root);
  const mounts = readFileSync("/proc/self/mounts", "utf8").split("\n");
  return [
    ...[directory, controlGroup(`hostc-lab-${basename(directory)}`).path].filter(existsSync),
    ...mounts.filter((line) => line.includes(directory)),
  ];
}

describe.skipIf(whyNoContainers())("the container lab", () => {
  describe.each(releases)("on %s", (release) => {
    let container: Container;
    beforeAll(async () => {
      container = await startContainer({ release });
    });
    afterAll(() => container?.stop());

    it("boots that release with no failed unit and no network but loopback", async () => {
      expect(await container.must(". /etc/os-release; echo $VERSION_CODENAME")).toBe(`${release}\n`);
      expect(await container.must("systemctl --failed --no-legend; systemctl is-system-running")).toBe("running\n");
      expect(await container.must("ip -brief link show up | cut -d' ' -f1")).toBe("lo\n");
    });

    it("lets root and tester in, under any host name", async () => {
      expect(await ssh(container, `root@${container.alias}`, "id -u")).toEqual({
        stdout: "0\n",
        stderr: "",
        status: 0,
      });
      expect(await ssh(container, "tester@anything.invalid", "id -u; sudo -n id -u")).toEqual({
        stdout: "1500\n0\n",
        stderr: "",
        status: 0,
      });
    });

    it("installs from the local repository once the lists are fetched", async () => {
      expect(await container.must("ls /var/lib/apt/lists | grep Packages || true")).toBe("");
      expect((await container.run("command -v hello curl htop busybox locale-gen sfdisk")).stdout).toBe("");
      await container.must("apt-get update; apt-get install -y hello");
      expect(await container.must("hello")).toBe("Hello, world!\n");
    });

    it("passes input, output and status, even without sshd", async () => {
      await container.must("systemctl stop ssh");
      onTestFinished(async () => void (await container.must("systemctl start ssh")));
      expect((await ssh(container, "root@lab", "true")).status).toBe(255);
      const result = await container.run("tee /etc/note; echo oops >&2; exit 3", { input: "text" });
      expect(result).toEqual({ stdout: "text", stderr: "oops\n", status: 3 });
      expect(readFileSync(join(container.root, "etc/note"), "utf8")).toBe("text");
      await expect(container.must("cat /absent; true")).rejects.toThrow("No such file");
    });
  });

  it("offers further packages on request", async () => {
    const container = await startContainer({ packages: ["tree"] });
    onTestFinished(container.stop);
    await container.must("apt-get update; apt-get install -y tree");
    expect(await container.must("tree --version")).toMatch(/^tree v/);
  });

  it("keeps containers apart and leaves nothing of a stopped one", async () => {
    const [first, second] = await Promise.all([startContainer(), startContainer()]);
    onTestFinished(first.stop);
    onTestFinished(second.stop);
    await first.must("touch /etc/mark");
    expect(remains(first.root)).toHaveLength(4);
    await first.stop();
    expect(remains(first.root)).toEqual([]);
    await expect(first.run("true")).rejects.toThrow("not running");
    expect((await ssh(second, "root@lab", "test -e /etc/mark")).status).toBe(1);
  });

  it("cleans up after a process that was killed", async () => {
    const program = `
      const { startContainer } = await import(${JSON.stringify(new URL("../lab/index.ts", import.meta.url))});
      console.log((await startContainer()).root);
      process.stdin.resume();`;
    const owner = spawn(process.execPath, ["--import=tsx", "--input-type=module", "--eval", program]);
    onTestFinished(() => void owner.kill());
    const root = String(await once(owner.stdout, "data")).trim();
    expect(remains(root)).toHaveLength(4);
    owner.kill("SIGKILL");
    await waitFor("the clean-up", () => !existsSync(dirname(root)));
    expect(remains(root)).toEqual([]);
  });
});
