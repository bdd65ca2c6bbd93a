import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, execute, startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

const failing = 'health.never { command = ["false"], timeout = 1s }';
const vendor = {
  url: "https://apt.vendor.test/debian",
  packages: [
    { name: "suite", depends: "suite-server" },
    { name: "suite-server", files: { "usr/bin/suite": "#!/bin/sh\necho packaged\n" } },
    { name: "needy", depends: "nowhere" },
    { name: "conf", files: { "etc/conf.conf": "packaged", "DEBIAN/conffiles": "/etc/conf.conf\n" } },
    { name: "meddler", files: { "DEBIAN/postinst": "#!/bin/sh\necho meddled >>/etc/ours\n" } },
  ],
};

describe.skipIf(whyNoContainers()).each(["trixie", "bookworm"])("packages on %s", (release) => {
  let guest: Container;
  let box: Subject;
  const present = (names: string) =>
    guest.must(
      `dpkg-query -W -f '\${db:Status-Status} \${Package}\\n' ${names} 2>/dev/null | sed -n 's/^installed //p'`,
    );
  const reasons = async (source: string) =>
    (await box.run(["plan"], source)).refused.map(({ name, reason }) => `${name}: ${reason}`);
  const onTrixie = it.runIf(release === "trixie");

  beforeAll(async () => {
    guest = await startContainer({
      release,
      packages: ["tcsh", "cron", "busybox-static", "ca-certificates"],
      network: { vendor },
    });
    box = new Subject(sshFlags(guest));
  });
  afterAll(() => guest?.stop());

  it("are refused in the plan if apt has none of that name, though the host has no lists yet", async () => {
    expect(await reasons('packages = ["htpo", "hello+", "hello"]')).toEqual([
      "hello+: apt has no such package; did you mean `hello`?",
      "htpo: apt has no such package; did you mean `htop`?",
    ]);
    expect(await guest.must("ls /var/lib/apt/lists /var/tmp | grep -c 'Packages\\|tmp\\.' || :")).toBe("0\n");
  });

  it("stay until the run is confirmed, so that the way back finds a login shell", async () => {
    const ada = (shell: string) =>
      `users.ada { shell = "${shell}", sudo = true, authorizedKeys = ["${guest.publicKey.trim()}"] }\n`;
    await box.apply(`${ada("/usr/bin/tcsh")}packages = ["tcsh"]`);
    box.flags = sshFlags(guest, "ada");
    expect(await reasons(ada("/bin/csh"))).toEqual([
      "tcsh: has /bin/csh, the login shell of ada; keep it in `packages`",
    ]);
    expect((await box.tryApply(`${ada("/bin/bash")}${failing}`)).stderr).toContain("has undone this run\n");
    expect((await execute(["ssh", "-F", guest.sshConfig, `ada@${guest.alias}`, "echo $shell"])).stdout).toBe(
      "/usr/bin/tcsh\n",
    );
    expect((await box.apply(ada("/bin/bash"))).summary).toEqual(["update user ada", "remove package tcsh"]);
    box.flags = sshFlags(guest);
    await box.apply("");
  });

  it("answer to a virtual or qualified name, and go when the last name has left", async () => {
    await box.apply('packages = ["cron", "hello"]');
    expect((await box.apply('packages = ["cron-daemon", "hello:amd64"]')).summary).toEqual([]);
    expect((await box.apply("")).summary).toEqual(["remove package cron", "remove package hello"]);
    await box.apply('packages = ["cron-daemon"]');
    expect((await box.apply("")).summary).toEqual(["remove package cron"]);
    expect((await guest.run("systemctl is-active cron")).stdout).toBe("inactive\n");
  });

  it("that a conflict has removed come back with the way back, with no source in reach", async () => {
    await box.apply('packages = ["busybox-static"]');
    const cutsOff =
      'health.never { command = ["/bin/sh", "-c", "mount -t tmpfs x /opt/lab-repository; false"], timeout = 1s }';
    const { stderr } = await box.tryApply(`packages = ["busybox"]\n${cutsOff}`);
    await guest.must("while findmnt -t tmpfs /opt/lab-repository; do umount /opt/lab-repository; done");
    expect([stderr, await present("busybox busybox-static")]).toEqual([
      expect.stringContaining("has undone this run\n"),
      "busybox-static\n",
    ]);
    expect((await box.apply('packages = ["busybox"]')).summary).toEqual([
      "remove package busybox-static",
      "create package busybox",
    ]);
    await box.apply("");
    expect(await present("busybox busybox-static")).toBe("");
  });

  onTrixie("of the administrator's own give way only with consent, and return", async () => {
    await guest.must("apt-get install -y busybox-static");
    expect((await box.tryApply('packages = ["busybox"]')).refused).toMatchObject([
      { consent: "package:busybox-static" },
    ]);
    await box.must(["apply", "--yes", "--consent", "package:busybox-static"]);
    expect((await box.apply("")).summary).toEqual(["remove package busybox", "restore package busybox-static"]);
    expect(await guest.must("apt-mark showmanual busybox-static; apt-get remove -qqy busybox-static >/dev/null")).toBe(
      "busybox-static\n",
    );
  });

  onTrixie("that came as dependencies are kept from autoremove while they are declared", async () => {
    await guest.must("apt-get install -y hello; apt-mark auto hello");
    await box.apply('packages = ["hello"]');
    await guest.must("apt-get -y autoremove; hello");
    await box.apply("");
    expect(await guest.must("apt-mark showauto hello; apt-get -qqy autoremove >/dev/null")).toBe("hello\n");
  });

  describe.runIf(release === "trixie")("from another source", () => {
    let source: string;

    beforeAll(async () => {
      const { url, keyUrl, trust } = guest.network.vendor;
      source = `apt.sources.vendor { url = "${url}", keyUrl = "${keyUrl}" }\n${trust}\n`;
    });

    it("take along what they brought, unless that is declared", async () => {
      await box.apply(`${source}packages = ["suite"]`);
      await box.apply(`${source}packages = ["suite-server"]`);
      expect(await present("suite suite-server")).toBe("suite-server\n");
      await box.apply(`${source}packages = ["suite"]`);
      const { changes } = await box.apply(source);
      expect([changes.at(-1).details, await present("suite suite-server")]).toEqual([
        ["with what came along: suite-server"],
        "",
      ]);
      expect(await reasons(`${source}packages = ["needy"]`)).toEqual([
        expect.stringMatching(/needy : Depends: nowhere/),
      ]);
    });

    it("neither take a declared file with them, nor lose theirs to one that leaves", async () => {
      const files = 'files."/usr/bin/suite".text = "ours"\nfiles."/etc/conf.conf".text = "ours"';
      await box.apply(source + files);
      await box.apply(`${source}packages = ["suite", "conf"]`);
      expect(await guest.must("suite; cat /etc/conf.conf")).toBe("packaged\npackaged");
      await box.apply(source + files);
      expect(await guest.must("cat /usr/bin/suite /etc/conf.conf")).toBe("oursours");
    });

    it("are followed by a second pass where they change a declared file", async () => {
      const ours = `${source}files."/etc/ours".text = "ours"\n`;
      await box.apply(ours);
      const { summary, stderr } = await box.apply(`${ours}packages = ["meddler"]`);
      expect(summary).toEqual(["create package meddler", "update file /etc/ours"]);
      expect(await guest.must(`cat /etc/ours ${/a copy is in (\S+)/.exec(stderr)[1]}`)).toBe("oursoursmeddled\n");
    });

    it("are installed again if the host is not well without them", async () => {
      const check = 'health.suite { command = ["suite"], timeout = 1s }';
      await box.apply(`${source}packages = ["suite"]\n${check}`);
      const { status, stderr } = await box.tryApply(source + check);
      expect([status, stderr]).toEqual([
        1,
        expect.stringMatching(/without suite, .* health check suite.*installed them again/s),
      ]);
      await guest.must("suite");
      expect((await box.apply("")).summary).toContain("remove package suite");
    });

    it("are refused where an old file lists that source under another scheme, and a broken apt is never in order", async () => {
      const old =
        "echo 'deb [signed-by=/etc/old.gpg] http://apt.vendor.test/debian trixie main' >/etc/apt/sources.list.d/old.list";
      await guest.must(old);
      expect(await reasons(source)).toEqual([expect.stringContaining("already lists the repository")]);
      await guest.must("rm /etc/apt/sources.list.d/old.list");
      await box.apply(source);
      await guest.must(old);
      expect(await reasons(source)).toEqual([expect.stringMatching(/does not work: Conflicting values/)]);
      await guest.must("rm /etc/apt/sources.list.d/old.list");
      const { stderr } = await box.tryApply(`${source}files."/etc/apt/sources.list.d/bad.list".text = "deb"`);
      expect(stderr).toMatch(/is not as declared:.*Malformed.*has undone this run/s);
      await guest.must("apt-get check");
    });
  });
});
