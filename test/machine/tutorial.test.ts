import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Lan, quote, startLan, whyNoMachines } from "../lab/index.ts";
import { bin, repository, scratchFolder, writeFiles } from "../support/hostc.ts";
import { inLab, passphrase } from "../support/installed.ts";
import { atTerminal } from "../support/terminal.ts";

describe.skipIf(whyNoMachines())("the tutorial, typed at a terminal", () => {
  const home = scratchFolder();
  const folder = join(home, "homelab");
  let lan: Lan<"web" | "vault">;
  let blocks: string[];

  /** Runs the page's next block of commands. */
  async function type(answers: [string, string][] = [], cwd = folder) {
    const env = { HOME: home, PATH: `${home}/bin:${process.env.PATH}`, XDG_CACHE_HOME: cache };
    const { screen, status } = await atTerminal(["sh", "-ec", next()], answers, { cwd, env, timeout: 25 * 60_000 });
    expect(status, screen).toBe(0);
    return screen;
  }
  const next = () => blocks.shift() ?? "false";
  const cache = process.env.XDG_CACHE_HOME ?? `${process.env.HOME}/.cache`;
  const writeHost = (name: string, more = "") =>
    writeFiles(folder, { [`hosts/${name}.hc`]: `import "common/base.hc"\n${next()}${more}` });
  const yes: [string, string] = ["[y/N]", "y"];
  const secret: [string, string] = ["Disk passphrase of web: ", passphrase];

  beforeAll(async () => {
    lan = await startLan({
      web: { memoryMiB: 1536, disks: [{ serial: "web", size: "8G" }] },
      vault: { memoryMiB: 1536, packages: ["zfs-zed"], disks: [{ serial: "cold", size: "1G" }] },
    });
    const page = readFileSync(join(repository, "docs/tutorial.md"), "utf8")
      .replaceAll("192.0.2.10", lan.address("web"))
      .replaceAll("192.0.2.20", lan.address("vault"))
      .replaceAll("/ata-", "/virtio-");
    blocks = [...page.matchAll(/^```\w.*?\n(.*?)^```/gms)].map(([, text]) => text);

    writeFiles(home, {
      ".ssh/id_ed25519.pub": `${lan.machines.web.publicKey}\n`,
      ".ssh/config": `StrictHostKeyChecking accept-new\nUserKnownHostsFile "${home}/.ssh/known_hosts"\nInclude "${lan.sshConfig}"\n`,
      ".gitconfig": "[user]\nname = tester\nemail = tester@example.org\n",
      "bin/ssh": `#!/bin/sh\nexec /usr/bin/ssh -F "$HOME/.ssh/config" "$@"\n`,
      // Both programs take the home folder from the user database.
      "bin/ssh-keygen": `#!/bin/sh\n[ "$1" != -R ] || set -- "$@" -f "$HOME/.ssh/known_hosts"\nexec /usr/bin/ssh-keygen "$@"\n`,
      "bin/hostc": `#!/bin/sh\nexec ${quote(process.execPath)} ${quote(bin)} "$@"\n`,
    });
    for (const name of ["ssh", "ssh-keygen", "hostc"]) chmodSync(join(home, "bin", name), 0o755);
  });
  afterAll(() => lan?.stop());

  it("installs web, whose root is fresh after a reboot", async () => {
    await type([], home);
    writeHost("web", inLab);
    lan.machines.web.setNextBoot({ from: "disks" });
    await type([yes, secret, [", again: ", passphrase]]);
    await type([secret]);
    const look = await atTerminal(
      [`${home}/bin/ssh`, `admin@${lan.address("web")}`, "test ! -e /etc/junk && cat /srv/photos/first"],
      [],
      { cwd: folder, env: { HOME: home } },
    );
    expect(look.screen).toMatch(/hello\s*$/);
  });

  it("backs it up to vault", async () => {
    writeHost("vault");
    await type([yes, yes, yes]);
    expect(await type()).toMatch(/^web +up +0 .* vault: \d+[smh]\s*$/m);
  });

  it("restores the lost file", async () => {
    expect(await type([yes])).toMatch(/hello\s*$/);
    expect(blocks).toEqual([]);
  });
});
