import { describe, expect, it, onTestFinished } from "vitest";
import { alsoTrusting, pinned, sshCommand } from "../../target/ssh.ts";
import { execute, startContainer, whyNoContainers } from "../lab/index.ts";

describe.skipIf(whyNoContainers())("a pinned login", () => {
  it("takes its key and no other, on a controller without /usr/bin/printf", async () => {
    const host = await startContainer();
    onTestFinished(host.stop);
    const [key, other] = [await host.must("cat /etc/ssh/ssh_host_ed25519_key.pub"), host.publicKey].map((line) =>
      line.split(" ", 2).join(" "),
    );
    await host.must("systemd-run /usr/sbin/sshd -D -p 2200; until ss -ltn | grep -q :2200; do sleep 0.1; done");
    const endpoint = { host: host.alias, user: "root", port: 2200, configFile: host.sshConfig, options: [] };
    const hide = [
      "unshare",
      "--mount",
      "sh",
      "-ec",
      'mount --bind /dev/null /usr/bin/printf; exec "$@"',
      "sh",
    ] as const;
    const login = (to: typeof endpoint) => execute([...hide, ...sshCommand(to, "echo in")]);

    expect((await login(pinned(endpoint, key))).stdout).toBe("in\n");
    expect((await login(pinned(endpoint, other))).stderr).toContain("Host key verification failed");
    const forgetful = { ...endpoint, options: ["UserKnownHostsFile=/dev/null"] };
    expect((await login(alsoTrusting(forgetful, [other, key]))).stdout).toBe("in\n");
  });
});
