import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { type Container, execute, missingTool, startContainer, waitFor, whyNoContainers } from "../lab/index.ts";
import { hostc, scratchFolder, sshFlags, writeFiles } from "../support/hostc.ts";
import { hostcOnTerminal } from "../support/pty.ts";

/** A package whose scripts wait until the test lets them go on. */
function gated(name: string, ...scripts: string[]) {
  const wait = (script: string) => `#!/bin/sh\nuntil [ -e /run/${name}-${script} ]; do sleep 0.1; done\n`;
  return { name, files: Object.fromEntries(scripts.map((script) => [`DEBIAN/${script}`, wait(script)])) };
}

const bulky = { name: "bulky", files: { "usr/share/bulky": randomBytes(200_000).toString("hex") } };
const vendor = {
  url: "https://apt.vendor.test/debian",
  packages: [
    gated("slow", "preinst", "postinst"),
    gated("cut", "preinst"),
    bulky,
    { name: "broken", files: { "DEBIAN/preinst": "#!/bin/sh\nexit 1\n" } },
  ],
};

describe.skipIf(whyNoContainers() || missingTool("script"))("the live line of a single host", () => {
  let guest: Container;
  let source: string;
  const cwd = scratchFolder();
  const declare = (more: string) => writeFiles(cwd, { "box.hc": `${source}\n${more}\n` });

  function apply(more: string, flags = sshFlags(guest)) {
    declare(more);
    const terminal = hostcOnTerminal(["apply", "box.hc", "--yes", ...flags], { cwd });
    onTestFinished(terminal.stop);
    const shows = (pattern: RegExp) =>
      waitFor(String(pattern), async () => pattern.test(terminal.text())).catch(() => {
        throw new Error(`${pattern} did not come:\n${terminal.text()}`);
      });
    return { ...terminal, shows };
  }

  beforeAll(async () => {
    guest = await startContainer({ packages: ["ca-certificates"], network: { vendor } });
    const { url, keyUrl, trust } = guest.network.vendor;
    source = `${trust}\napt.sources.vendor { url = "${url}", keyUrl = "${keyUrl}" }`;
    declare('packages = ["hello"]');
    const { status, stderr } = await hostc(["apply", "box.hc", "--yes", ...sshFlags(guest)], { cwd });
    // Off a terminal there are only plain lines.
    expect([status, stderr]).toEqual([0, expect.stringContaining("\nbox: install hello\n")]);
    expect(stderr).not.toMatch(/%|\p{Cc}\[/u);
  }, 300_000);
  afterAll(() => guest?.stop());

  it("names the package that apt downloads, unpacks and sets up, and leaves a line for each step", async () => {
    await guest.must(`echo 'Acquire::https::Dl-Limit "50";' >/etc/apt/apt.conf.d/slowly`);
    const terminal = apply('packages = ["hello", "bulky", "slow"]');
    await terminal.shows(/box {2}download bulky, file \d of 2, \d+%/);
    await terminal.shows(/box {2}unpack slow, \d+% \(\d+ s\)/);
    await guest.must("rm /etc/apt/apt.conf.d/slowly; touch /run/slow-preinst");
    await terminal.shows(/box {2}set up slow, \d+%/);
    await guest.must("touch /run/slow-postinst");
    expect(await terminal.status).toBe(0);
    expect(terminal.text()).toMatch(/box: install bulky, slow \(\d+ s\)\r\n.*box: 2 changes applied\r\n/s);
    expect(await guest.must("find /run -maxdepth 1 -name 'tmp.*'")).toBe("");
  });

  it("lets apt finish when the connection drops", async () => {
    const terminal = apply('packages = ["hello", "bulky", "slow", "cut"]');
    await terminal.shows(/box {2}unpack cut/);
    await guest.must(`for session in $(cat /proc/"$(systemctl show -P MainPID ssh)"/task/*/children); do
  kill $session $(cat /proc/$session/task/*/children) || :
done`);
    await terminal.shows(/the connection is lost/);
    await guest.must("touch /run/cut-preinst");
    expect(await terminal.status, terminal.text()).toBe(0);
    expect(await guest.must("dpkg-query -W -f '${db:Status-Status}' cut")).toBe("installed");
    expect(await guest.must("find /run -maxdepth 1 -name 'tmp.*'")).toBe("");
  });

  it("still fails when apt does", async () => {
    const terminal = apply('packages = ["hello", "bulky", "slow", "cut", "broken"]');
    expect(await terminal.status).toBe(1);
    expect(terminal.text()).toMatch(/box: install broken.*\r\nbox: error: cannot install broken/);
  });

  it("draws nothing over a question of ssh, at the first login or a later one", async () => {
    writeFiles(cwd, { locked: readFileSync(guest.identityFile) });
    await execute(["sh", "-c", "chmod 600 locked; ssh-keygen -p -N sesame -f locked"], { cwd });
    const config = readFileSync(guest.sshConfig, "utf8").replace(guest.identityFile, join(cwd, "locked"));
    writeFiles(cwd, { ssh_config: `BatchMode no\n${config}` });
    const more = 'packages = ["hello", "bulky", "slow", "cut"]\nfiles."/etc/note".text = "new"';
    const terminal = apply(more, ["--target", `root@${guest.alias}`, "--ssh-config", "ssh_config"]);
    for (const _ of ["first", "confirming"]) {
      await terminal.asked(/passphrase for key.*: $/);
      const shown = terminal.text();
      await guest.must("sleep 1");
      expect(terminal.text().slice(shown.length)).toBe("");
      terminal.type("sesame");
    }
    expect(await terminal.status, terminal.text()).toBe(0);
    expect(await guest.must("cat /etc/note")).toBe("new");
  });
});
