import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, execute, startContainer, waitFor, whyNoContainers } from "../lab/index.ts";
import { cutAt } from "../support/cut.ts";
import { hostc, Subject, sshFlags, writeFiles } from "../support/hostc.ts";

const service = (command: string) =>
  `systemd.services.app { command = ["/bin/sh", "-c", "${command}"], wantedBy = ["multi-user.target"] }\n`;

describe.skipIf(whyNoContainers()).each(["trixie", "bookworm"])("the way back on %s", (release) => {
  let guest: Container;
  let box: Subject;
  let base: string;
  const canLogIn = async (user = "ada") =>
    (await execute(["ssh", "-F", guest.sshConfig, `${user}@${guest.alias}`, "sudo -n true"])).status === 0;
  const isArmed = async () => (await guest.run("test -e /var/lib/hostc/way-back/armed")).status === 0;
  const expectBase = async () => expect((await box.plan(base)).summary).toEqual([]);

  beforeAll(async () => {
    guest = await startContainer({ release });
    box = new Subject(sshFlags(guest));
    // Failed logins are what these tests are about, and must not shut out the next test.
    base = `ssh.enable = true
${release === "trixie" ? 'ssh.settings.PerSourcePenalties = "no"' : ""}
wayBack.timeout = 6s
users.ada { sudo = true, authorizedKeys = ["${guest.publicKey.trim()}"] }
files."/etc/note".text = default "old"
`;
    await box.apply(base);
    box.flags = sshFlags(guest, "ada");
  });
  afterAll(() => guest?.stop());

  it("undoes an sshd that refuses everyone, though a shared connection still works", async () => {
    const shared = `ControlMaster auto\nControlPath ${box.folder}/shared\nControlPersist 60\n`;
    writeFiles(box.folder, { "shared.conf": shared + readFileSync(guest.sshConfig, "utf8") });
    const sharing = new Subject(["--target", `ada@${guest.alias}`, "--ssh-config", join(box.folder, "shared.conf")]);
    const { status, stderr, changes } = await sharing.tryApply(
      `${base}ssh.settings.AllowUsers = "nobody"\nfiles."/etc/note".text = "new"`,
    );
    expect([status, changes]).toEqual([1, []]);
    expect(stderr).toMatch(/has gone back, since no new login gets in.*Permission denied.*has undone this run\n/s);
    await waitFor("sshd", canLogIn);
    expect(await guest.must("cat /etc/note; ls -A /var/lib/hostc/way-back")).toBe("old");
    await expectBase();
  });

  it("brings back an sshd that has died of its new config", async () => {
    const { stderr } = await box.tryApply(`${base}ssh.settings.ListenAddress = "192.0.2.99"`);
    expect(stderr).toContain("has undone this run");
    expect(await canLogIn()).toBe(true);
    await expectBase();
  });

  it("gives an administrator's key back with no controller left to ask for it", async () => {
    box.env = cutAt("[0-9]* 'keep the changed units", "kill -KILL 0", { controller: true });
    const keyless = base.replace(/authorizedKeys = .*\]/, "authorizedKeys = []");
    writeFiles(box.folder, { "box.hc": `${keyless}${service("sleep infinity")}` });
    const cut = await hostc(["apply", "box.hc", ...box.flags, "--yes", "--allow-lock-out"], {
      cwd: box.folder,
      env: box.env,
    });
    expect(cut.stdout + cut.stderr).toMatch(/authorized_keys.d\/ada.*start app.service/s);
    box.env = {};
    expect(await canLogIn()).toBe(false);
    await waitFor("the host to go back", async () => !(await isArmed()), { intervalMs: 500 });
    await waitFor("sshd", canLogIn);
    const { summary, notes } = await box.plan(base);
    expect([summary, notes]).toMatchObject([
      [],
      [{ reason: expect.stringContaining("no new login confirmed it within 6 s") }],
    ]);
    await box.apply();
    expect((await box.plan()).notes).toEqual([]);
  });

  it("undoes accounts, units, tasks and kernel parameters when a health check fails, and names what stays", async () => {
    const before = `${base}${service("sleep infinity")}users.bob { groups = ["adm"], passwordHash = "$6$a$b" }\nhost.name = "before"\n`;
    await box.apply(before);
    // The container's own network is all that this reaches.
    await guest.must(
      "mkdir /run/proc; mount -t proc proc /run/proc; mount --bind /run/proc/sys/net /proc/sys/net; umount /run/proc",
    );
    const facts = `getent passwd bob; getent shadow bob; id bob; hostname; cat /proc/sys/net/ipv4/ip_forward
systemctl is-active app other || :; ls -d /srv/* /etc/systemd/system/app*; stat -c %a /opt`;
    const was = await guest.run(facts);
    const { stderr, summary } = await box.tryApply(`${base}packages = ["hello"]
host.name = "after"
sysctl."net.ipv4.ip_forward" = 1
directories."/opt".mode = "0700"
files."/srv/new/file".text = "x"
${service("sleep infinity").replace("app", "other")}
health.site { command = ["/bin/sh", "-c", "echo no page; exit 1"], timeout = 1s }`);
    expect(stderr).toMatch(/cannot pass the health check site.*no page.*except for: create package hello\n/s);
    expect(summary).toEqual(["create package hello"]);
    expect(await guest.run(facts)).toEqual(was);
    expect((await box.apply(before)).summary).toEqual(["remove package hello"]);
  });

  it("never runs the undo of a task that had no work", async () => {
    const { stderr } =
      await box.tryApply(`${base}tasks.first { unless = "test -e /run/first", run = "touch /run/first", undo = "rm /run/first" }
tasks.adopts { unless = "test -e /etc/issue", run = "touch /etc/issue", undo = "rm /etc/issue" }
health.never { command = ["false"], timeout = 1s }`);
    expect(stderr).toContain("has undone this run");
    await guest.must("test -e /etc/issue; test ! -e /run/first");
  });

  it("can be gone twice, and deletes nothing through a link that has come back", async () => {
    await guest.must("mkdir /srv/data; echo only copy > /srv/data/y");
    const linked = `${base}files."/srv/x".link = "/srv/data"`;
    await box.must(["apply", "--yes"], linked);
    const twice = 'sh "$way/script" undo newest; exit 1';
    box.env = cutAt("[0-9]* 'pass the health check", twice);
    const { stderr } = await box.tryApply(`${base}files."/srv/x/y".text = "ours"\nhealth.any.command = ["true"]`);
    box.env = {};
    expect(stderr).toContain("has undone this run");
    expect(await guest.must("readlink /srv/x; cat /srv/data/y; ls -A /var/lib/hostc/way-back")).toBe(
      "/srv/data\nonly copy\n",
    );
  });

  it("writes nothing beneath a mount that has gone, and says so", async () => {
    await guest.must("mkdir '/srv/a disk'; mount -t tmpfs tmpfs '/srv/a disk'; echo old > '/srv/a disk/file'");
    const { stderr } = await box.tryApply(`${base}files."/srv/a disk/file".text = "new"
health.unmount { command = ["/bin/sh", "-c", "umount '/srv/a disk'; exit 1"], timeout = 1s }`);
    expect(stderr).toContain("could not reach /srv/a disk/file, since /srv/a disk is not mounted");
    expect(await guest.must("ls -A '/srv/a disk'")).toBe("");
    await box.apply(`${base}${service("sleep infinity")}`);
  });

  it("restarts a service on its old files when the new one does not stay up", async () => {
    const { stderr } = await box.tryApply(`${base}${service("echo bad config; sleep 0.5; exit 1")}`);
    expect(stderr).toMatch(/app.service does not stay up.*bad config/s);
    expect(await guest.must("systemctl is-active app; systemctl --failed --no-legend")).toBe("active\n");
    await box.apply(base);
  });

  it("is confirmed on the port that sshd has moved to", async () => {
    expect((await box.must(["apply", "--yes"], `${base}ssh.port = 2200`)).stderr).toContain("reached as ada@lab:2200");
    box.flags[1] = `ada@${guest.alias}:2200`;
    await box.must(["apply", "--yes"], `${base}ssh.port = 22`);
    box.flags = sshFlags(guest, "ada");
    await box.apply(base);
  });

  it("has generations on a host that hostc did not install, and returns to one", async () => {
    const list = async () => JSON.parse((await box.must(["generations"])).stdout).hosts.box.generations;
    const [{ number }] = await list();
    await box.apply(`${base}files."/etc/note".text = "new"\npackages = ["hello"]`);
    await guest.must("echo drift > /etc/note");
    await box.apply();
    expect((await list())[0]).toMatchObject({ number: number + 1, current: true });
    expect((await box.must(["rollback", "--yes"])).summary).toEqual(["update file /etc/note", "remove package hello"]);
    expect((await list()).find(({ current }) => current).number).toBe(number);
    await expectBase();
    expect((await box.run(["rollback", "--yes", "--to", "999"])).stderr).toContain("there is no generation 999");
  });

  describe("over a link that the config sets up", () => {
    const link = (address: string) => `${base}network.interfaces.eth7.addresses = ["${address}/24"]\n`;
    const reach = (address: string) => {
      box.flags = ["--target", `ada@${address}`, "--ssh-config", join(box.folder, "link.conf")];
    };

    beforeAll(async () => {
      await guest.must(`ip link add eth7 type veth peer name eth8; ip link set eth7 up; ip link set eth8 up`);
      await guest.must("ip address add 192.0.2.7/24 dev eth7; ip route add default via 192.0.2.1");
      // Still inside the container's own network, but at the address that is asked for.
      writeFiles(box.folder, {
        "link.conf": readFileSync(guest.sshConfig, "utf8").replace("nc 127.0.0.1", "nc -w 300 %h"),
      });
      reach("192.0.2.7");
    });

    it("undoes a wrong address, which has silenced the connection, and gives back one that was set by hand", async () => {
      const { status, stderr } = await box.tryApply(link("198.51.100.7"));
      expect([status, stderr]).toEqual([1, expect.stringContaining("no new login confirmed it")]);
      expect(await guest.must("ip -4 -br address show eth7; ip route show default")).toMatch(
        /UP +192.0.2.7\/24 *\ndefault via 192.0.2.1/,
      );
      await expectBase();
    });

    it("undoes a wrong address in place of its own", async () => {
      await box.apply(link("192.0.2.7"));
      expect((await box.tryApply(link("198.51.100.7"))).stderr).toContain("has undone this run");
      expect((await box.plan(link("192.0.2.7"))).summary).toEqual([]);
    });

    it("is confirmed at the address that the host has moved to", async () => {
      const moved = `${link("192.0.2.8").replace("6s", "2m")}host.address = "192.0.2.8"`;
      expect((await box.must(["apply", "--yes"], moved)).stderr).toContain("reached as ada@192.0.2.8");
      expect(await isArmed()).toBe(false);
    });

    if (release === "bookworm")
      it("refuses a change that networkd would not try, and nothing else", async () => {
        // About every second start fails a link that has its address already.
        await guest.must(`for try in $(seq 30); do
  systemctl reset-failed; systemctl stop systemd-networkd; ip address flush eth7; ip address add 192.0.2.8/24 dev eth7
  systemctl start systemd-networkd; sleep 1
  if networkctl list eth7 | grep -q failed; then exit; fi
done; false`);
        reach("192.0.2.8");
        await box.apply(`${link("192.0.2.8")}files."/etc/note".text = "new"`);
        const { status, refused } = await box.tryApply(link("198.51.100.7"));
        expect([status, refused]).toMatchObject([1, [{ kind: "link", name: "eth7", consent: "link:eth7" }]]);
        expect((await box.must(["plan", "--consent", "link:eth7"])).summary).toContain(
          "reload unit systemd-networkd.service",
        );
      });
  });
});
