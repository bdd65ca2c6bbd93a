import { spawn } from "node:child_process";
import { once } from "node:events";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, execute, startContainer, waitFor, whyNoContainers } from "../lab/index.ts";
import { bin, Subject, sshFlags, writeFiles } from "../support/hostc.ts";

describe.skipIf(whyNoContainers()).each(["trixie", "bookworm"])("logins and homes on %s", (release) => {
  let guest: Container;
  let box: Subject;
  const noPasswords = "ssh { enable = true, passwordAuthentication = false }";
  const onTrixie = it.runIf(release === "trixie");

  beforeAll(async () => {
    guest = await startContainer({ release });
    box = new Subject(sshFlags(guest));
    await guest.must("cp -a /etc/ssh /etc/ssh.stock");
  });
  afterAll(() => guest?.stop());

  it.each([
    [
      "sed -i '1i PasswordAuthentication yes' sshd_config",
      "`PasswordAuthentication yes` at /etc/ssh/sshd_config:1 wins",
    ],
    [
      "echo ChallengeResponseAuthentication=yes >sshd_config.d/0.conf",
      "`ChallengeResponseAuthentication=yes` at /etc/ssh/sshd_config.d/0.conf:1",
    ],
    [
      "printf 'Match all\\nPasswordAuthentication yes\\n' >more; echo Include more >>sshd_config",
      "at /etc/ssh/more:2 wins",
    ],
    ["echo 'SSHD_OPTS=\"-o PasswordAuthentication=yes\"' >/etc/default/ssh", "SSHD_OPTS in /etc/default/ssh wins"],
  ])("refuses a setting that loses after `%s`", async (past, cause) => {
    await guest.must(`cd /etc/ssh; ${past}`);
    const { refused } = await box.tryApply(noPasswords);
    await guest.must("rm -r /etc/ssh; cp -a /etc/ssh.stock /etc/ssh; : >/etc/default/ssh");
    expect(refused).toMatchObject([{ kind: "sshd setting", reason: expect.stringContaining(cause) }]);
  });

  it("takes another spelling of the same value, and notes an exception for some users", async () => {
    await guest.must(`sed -i '1i ClientAliveInterval 5m' /etc/ssh/sshd_config
printf 'Match User bob\\nPasswordAuthentication yes\\n' >>/etc/ssh/sshd_config`);
    const { notes } = await box.apply(`${noPasswords}\nssh.settings.ClientAliveInterval = 300`);
    expect(notes).toMatchObject([
      { name: "PasswordAuthentication", reason: expect.stringContaining("for `Match User bob`") },
    ]);
    await box.apply("");
  });

  it("changes keys, settings and the port where ssh.socket listens", async () => {
    await guest.must("systemctl disable --now ssh; systemctl enable --now ssh.socket");
    const ada = `users.ada.authorizedKeys = ["${guest.publicKey.trim()}"]\n`;
    const login = async (port: string) =>
      (await execute(["ssh", "-F", guest.sshConfig, "-p", port, `ada@${guest.alias}`, "true"])).status;
    await box.apply(ada);
    expect(await login("22")).toBe(0);
    await box.apply(`${ada}${noPasswords}\nssh.extraPorts = [2200]`);
    expect([await login("22"), await login("2200")]).toEqual([0, 0]);
    await box.apply(ada);
    expect([await login("22"), await login("2200")]).toEqual([0, 255]);
    await box.apply("");
  });

  onTrixie("changes a home that is there only as the plan says", async () => {
    await guest.must("mkdir -p /data/bare /data/used; touch /data/used/photo");
    const { changes, notes } = await box.apply(
      'users { a.home = "/data/bare", b.home = "/data/used", c.home = "/srv" }',
    );
    expect(changes.filter(({ kind }) => kind === "home")).toMatchObject([
      { name: "/data/bare", details: ["is empty, and becomes a's: owner root → a", "mode 0755 → 0700"] },
    ]);
    expect(notes.map(({ name }) => name)).toEqual(["/data/used", "/srv"]);
    expect(await guest.must("stat -c '%U %a' /data/bare /data/used /srv; ls -A /srv")).toBe(
      "a 700\nroot 755\nroot 755\n",
    );
    await box.apply("");
  });

  onTrixie.each([
    ["hunter2", "is not a hash"],
    ["$ecret", "is not a hash"],
    ["\uFEFF$6$salt$hash", "starts with a byte-order mark"],
  ])("refuses the password hash %j from a secret", async (HASH, reason) => {
    box.env = { HASH };
    const { refused, stderr } = await box.tryApply('users.d.passwordHash = secret("env:HASH")');
    expect(refused).toMatchObject([{ name: "d", reason: expect.stringContaining(reason) }]);
    expect(stderr).not.toContain(HASH);
  });

  onTrixie("writes a file that is a mountpoint in place, and puts it back in place", async () => {
    await guest.must("echo outer >/run/name; touch /etc/bound; mount --bind /run/name /etc/bound");
    const ours = 'files."/etc/bound".text = "ours"\n';
    await box.tryApply(`${ours}health.never { command = ["false"], timeout = 1s }`);
    expect(await guest.must("cat /run/name")).toBe("outer\n");
    await box.apply(ours);
    expect(await guest.must("cat /run/name")).toBe("ours");
    await box.apply("");
    expect(await guest.must("cat /run/name; mount -o remount,bind,ro /etc/bound")).toBe("outer\n");
    expect((await box.tryApply(ours)).refused).toMatchObject([{ reason: expect.stringContaining("read-only") }]);
  });

  onTrixie("copies an edit that is made after the plan, also of a secret", async () => {
    box.env = { S: "one" };
    const files = (text: string) =>
      `files."/etc/plain".text = "${text}"\nfiles."/etc/hidden".secret = "${text}\${secret("env:S")}"\n`;
    await box.apply(files("1"));
    expect((await box.apply(files("2"))).stderr).not.toContain("edited");
    const edit =
      'tasks.edit { stage = "apt", unless = "test -e /run/e", run = "echo mine | tee /run/e /etc/plain /etc/hidden" }';
    const { stderr } = await box.apply(files("3") + edit);
    const copies = [...stderr.matchAll(/was edited on the host; a copy is in (\S+)/g)].map(([, copy]) => copy);
    expect(await guest.must(`cat ${copies.join(" ")} /dev/null`)).toBe("mine\nmine\n");
  });

  onTrixie("says after a Ctrl-C what the host will do, and has something to plan until it has", async () => {
    writeFiles(box.folder, {
      "box.hc":
        'wayBack.timeout = 5s\nfiles."/etc/late".text = "x"\nhealth.slow.command = ["/bin/sh", "-c", "touch /run/slow; sleep 1"]',
    });
    const child = spawn(process.execPath, [bin, "apply", "box.hc", ...box.flags, "--yes"], {
      cwd: box.folder,
      detached: true,
    });
    let said = "";
    child.stderr.on("data", (chunk) => {
      said += chunk;
    });
    await waitFor("the check", async () => (await guest.run("test -e /run/slow")).status === 0);
    process.kill(-child.pid, "SIGINT");
    expect((await once(child, "close"))[1]).toBe("SIGINT");
    expect(said).toContain("box: interrupted; the host finishes this run, and undoes it 5 s later");
    expect((await box.run(["plan", "--detailed-exitcode"])).status).toBe(2);
    await waitFor(
      "the run to end",
      async () => (await guest.run("ls /var/lib/hostc/way-back/*/finished")).status === 0,
    );
    await guest.must("sleep 0.1; echo mended >/etc/late");
    await waitFor("the way back", async () => (await guest.run("test -e /etc/late")).status !== 0);
    expect(await guest.must("cat /var/lib/hostc/edited/late.*")).toBe("mended\n");
  });
});
