import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { type Container, missingTool, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, scratchFolder, sshFlags, writeFiles } from "../support/hostc.ts";
import { hostcOnTerminal } from "../support/pty.ts";

describe.skipIf(whyNoContainers() || missingTool("script")).each(["trixie", "bookworm"])("plans on %s", (release) => {
  let guest: Container;
  const cwd = scratchFolder();
  const source = `packages = ["hello"]
files."/etc/issue.net".text = "mine\\n"
firewall.enable = true
time.sync = true
`;

  beforeAll(async () => {
    guest = await startContainer({ release });
  });
  afterAll(() => guest?.stop());

  it("show once what hosts share", async () => {
    const on = (name: string) => `${source}host { address = "${name}", user = "root" }\n`;
    writeFiles(cwd, { "hosts/a.hc": on("a"), "hosts/b.hc": `${on("b")}groups.crew {}` });
    const { stdout, stderr } = await hostc(["plan", "hosts", "--ssh-config", guest.sshConfig], { cwd });
    expect(stdout, stderr).toMatch(/^On each of a, b:\n {2}\+ create package hello\n/);
    expect(stdout).toMatch(/\na \(.*\(shown above\)\nb \(.*shown above\)\n {2}\+ create group crew/);
    expect(stdout.match(/^ {4}firewall /gm)).toHaveLength(1);
  });

  it("have a summary beside the question, and show one more port on the second day", async () => {
    writeFiles(cwd, { "box.hc": source });
    const terminal = hostcOnTerminal(["apply", "box.hc", ...sshFlags(guest)], { cwd });
    onTestFinished(terminal.stop);
    await terminal.asked(/Apply to box\? \[y\/N\]/);
    expect(terminal.text()).toMatch(/\n {4}time +package systemd-timesyncd; unit systemd-timesyncd.service\r\n/);
    expect(terminal.text()).toMatch(
      /\d+ changes: \d+ to create.*\s+takes over {2}file \/etc\/issue.net\r\n[^\n]*Apply to box/,
    );
    terminal.type("y");
    expect(await terminal.status, terminal.text()).toBe(0);

    writeFiles(cwd, { "box.hc": `${source}firewall.allowTcp = [8443]` });
    const { stdout } = await hostc(["plan", "box.hc", ...sshFlags(guest)], { cwd });
    expect(stdout).toMatch(/^box .*: 2 changes\n {2}~ update file \/etc\/hostc\/firewall.nft\n/);
    expect(stdout).toMatch(/\n {6}\+.*8443.*\n( {6}.*\n)* {2}> reload unit hostc-firewall.service\n$/);
  });
});
