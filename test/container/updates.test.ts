import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { asset } from "../../target/assets.ts";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, Subject, sshFlags } from "../support/hostc.ts";
import { greeter, Publisher } from "../support/publisher.ts";

describe.skipIf(whyNoContainers()).each(["trixie", "bookworm"])("updates on %s", (release) => {
  let guest: Container;
  let box: Subject;
  let publisher: Publisher;
  let base: string;
  const onTrixie = it.runIf(release === "trixie");
  const report = async (...command: string[]) => JSON.parse((await box.must(command)).stdout).hosts.box;
  const problems = async () =>
    JSON.parse((await box.run(["status"])).stdout)
      .problems.filter(({ kind }) => kind === "update")
      .map(({ message }) => message);
  const metrics = () =>
    guest.must(
      `cat >/run/metrics; echo 'updates /usr/libexec/hostc/updates/main' >/run/watched; mkdir -p /run/memory
sh /run/metrics /run/watched /run/memory /run/out; grep '^hostc_\\(update\\|metrics_errors\\)' /run/out`,
      { input: asset("modules/monitoring/metrics.sh") },
    );
  const update = async () => (await guest.run("systemctl start hostc-update")).status;

  beforeAll(async () => {
    guest = await startContainer({ release });
    box = new Subject(sshFlags(guest));
    publisher = new Publisher(guest);
    await guest.must("apt-get -qq update; apt-get -qq install busybox");
    await publisher.publish(
      greeter("1", undefined, { depends: "library" }),
      ...["library", "frozen", "postgresql-15"].map((name) => ({ name, version: "1" })),
      { name: "postgresql", version: "15", depends: "postgresql-15" },
    );
    base = `${publisher.source}\npackages = ["greeter", "frozen", "postgresql"]\napt.holds = ["frozen"]\n`;
    await box.apply(base);
  });
  afterAll(() => guest?.stop());

  it("are none at first, so --upgrade has no changes", async () => {
    expect(await report("updates")).toEqual({
      packages: [],
      keptBack: [],
      images: [],
      rebootNeeded: false,
      rebootReasons: [],
    });
    expect((await box.must(["plan", "--upgrade", "--detailed-exitcode"])).summary).toEqual([]);
  });

  it("are listed with both versions, and a security fix is marked though a later version holds it", async () => {
    await publisher.publish(
      greeter("2", undefined, { depends: "library, helper" }),
      { name: "helper", version: "1" },
      { name: "library", version: "1+deb1", security: true },
      { name: "library", version: "1:2" },
      { name: "frozen", version: "2", security: true },
      { name: "postgresql-17", version: "1" },
      { name: "postgresql", version: "17", depends: "postgresql-17" },
    );
    const lists = "cat /var/lib/apt/lists/*Packages* /var/lib/dpkg/status | sha256sum; ls /var/tmp";
    const before = await guest.must(lists);
    expect(await report("updates")).toMatchObject({
      packages: [
        { name: "greeter", from: "1", to: "2", security: false },
        { name: "helper", from: null, to: "1", security: false },
        { name: "library", from: "1", to: "1:2", security: true },
      ],
      keptBack: [
        { name: "frozen", from: "1", to: "2", security: true },
        { name: "postgresql", from: "15", to: "17", security: false },
      ],
    });
    expect(await guest.must(lists)).toBe(before);
    const { stdout, status } = await hostc(["updates", box.file, ...box.flags, "--detailed-exitcode"], {
      cwd: box.folder,
    });
    expect(status).toBe(2);
    expect(stdout).toMatch(
      /^box: 3 packages \(1 with security fixes\), 2 kept back\n(.*\n)* {2}library +1 +→ +1:2 +security\n/,
    );
  });

  it("follow the holds that the same plan adds and drops", async () => {
    const { summary } = await box.must(
      ["plan", "--upgrade"],
      base.replace('holds = ["frozen"]', 'holds = ["greeter"]'),
    );
    expect(summary.filter((each) => each.includes("package"))).toEqual([
      "update package frozen",
      "update package library",
    ]);
  });

  it("are installed as they were shown, though newer ones come meanwhile, and keep apt's marks", async () => {
    await publisher.publish({ name: "library", version: "1:3" });
    // The plan's own look at the sources runs no hook, and the run's does.
    const list = "/srv/published/dists";
    await guest.must(`cp -a ${list} /srv/later; cp -a /srv/later /srv/now`);
    await publisher.publish({ name: "library", version: "1:4" }, { name: "postgresql-15", version: "2" });
    await guest.must(`cp -aT ${list} /srv/later; cp -aT /srv/now ${list}
echo 'APT::Update::Pre-Invoke { "cp -RT /srv/later ${list}"; };' >/etc/apt/apt.conf.d/99later`);
    const { changes } = await box.must(["apply", "--yes", "--upgrade"], base);
    expect(changes.map(({ name, details }) => `${name} ${details}`)).toEqual([
      "greeter 1 → 2",
      "helper 1",
      "library 1 → 1:3, a security fix",
    ]);
    expect(await publisher.versions("frozen greeter helper library 'postgresql*'")).toEqual([
      ...["frozen 1", "greeter 2", "helper 1", "library 1:3", "postgresql 15", "postgresql-15 1"],
    ]);
    expect(await guest.must("rm /etc/apt/apt.conf.d/99later; apt-mark showauto greeter helper library")).toBe(
      "helper\nlibrary\n",
    );
  });

  it("make a generation, whose packages can be compared with an earlier one's", async () => {
    expect(await report("generations", "--diff", "1")).toEqual({
      from: 1,
      to: 2,
      changes: [],
      packages: [
        { name: "greeter", from: "1", to: "2" },
        { name: "helper", from: null, to: "1" },
        { name: "library", from: "1", to: "1:3" },
      ],
    });
    expect((await box.run(["generations", "--diff", "1..7"])).stderr).toContain("there is no generation 7");
    expect((await box.run(["rollback", "--yes"])).stderr).toContain("there is no generation before 2");
  });

  it("wait for a pin that the same run adds", async () => {
    base += 'apt.pins.library { pin = "version 1:4", priority = -1 }\n';
    const { summary } = await box.must(["apply", "--yes", "--upgrade"], base);
    expect(summary).toEqual(["create file /etc/apt/preferences.d/library.pref", "update package postgresql-15"]);
    const { stdout } = await hostc(["generations", box.file, ...box.flags, "--diff", "2"], { cwd: box.folder });
    expect(stdout).toMatch(
      /^box \(generation 2 to 4\): 1 change of the config, 1 package\n.*library.pref\n(.*\n)* {2}postgresql-15 +1 +→ +2\n$/,
    );
  });

  onTrixie("are an error, and never `none`, while a source is down", async () => {
    await publisher.stop();
    const listed = await box.run(["updates"]);
    expect([listed.status, listed.stderr]).toEqual([1, expect.stringContaining("127.0.0.1:8099")]);
    expect((await box.run(["plan", "--upgrade"])).refused).toMatchObject([{ kind: "upgrade" }]);
    await publisher.publish();
  });

  onTrixie("say that a reboot is due for a new kernel, and for a program that was replaced", async () => {
    await guest.must(`touch /boot/vmlinuz-99; cp /usr/bin/sleep /usr/bin/napper
systemd-run -q -p Type=exec --unit=napper /usr/bin/napper 600; rm /usr/bin/napper`);
    expect(await report("updates")).toMatchObject({
      rebootNeeded: true,
      rebootReasons: ["Linux 99 was installed after this boot", "old code still runs in napper"],
    });
    await guest.must("rm /boot/vmlinuz-99; systemctl stop napper");
    expect(await report("reboot", "--if-needed", "--yes")).toEqual({ outcome: "not needed", reasons: [] });
  });

  onTrixie("do not reboot a host in the middle of a replication", async () => {
    await guest.must(
      "systemd-run -q --unit=broken false; systemd-run -q --no-block -p Type=oneshot --unit=syncoid-photos sleep 600",
    );
    const { stderr, status } = await box.run(["reboot", "--yes", "--wait", "1"]);
    expect([status, stderr]).toEqual([1, expect.stringContaining("not rebooted, since syncoid-photos.service runs")]);
    await guest.must("systemctl stop syncoid-photos; systemctl reset-failed");
  });

  describe("that are automatic", () => {
    it("are installed with no controller, although a check failed before", async () => {
      base += `updates.automatic { enable = true, schedule = "yearly" }
health.greets { command = ["greet"], timeout = 1s }\nhealth.other { command = ["test", "!", "-e", "/run/sick"], timeout = 1s }\n`;
      await box.apply(base);
      await publisher.publish(greeter("3", undefined, { depends: "library, helper" }));
      await guest.must("touch /run/sick");
      expect(await update()).toBe(0);
      expect(await guest.must("rm /run/sick; cat /run/greeted")).toBe("3\n");
      expect(await publisher.versions("frozen library 'postgresql-*'")).toEqual([
        "frozen 1",
        "library 1:3",
        "postgresql-15 2",
      ]);
      expect(await problems()).toEqual([]);
    });

    onTrixie("show in status when they do harm, until the host is well again", async () => {
      await publisher.publish(greeter("4", "exit 1"));
      for (const _ of ["the update", "the next, with nothing to do"]) {
        expect(await update()).toBe(1);
        expect(await problems()).toEqual([
          expect.stringContaining("greeter.service has failed; the health check greets fails"),
        ]);
      }
      expect(await metrics()).toContain("hostc_update_failed 1\n");
      await publisher.publish(greeter("5"));
      expect(await update()).toBe(0);
      expect(await problems()).toEqual([]);
    });

    onTrixie("take the other sources' packages when one is down, and say so", async () => {
      await publisher.publish(greeter("6"));
      await guest.must("echo 'deb [trusted=yes] http://127.0.0.1:8099/gone ./' >/etc/apt/sources.list.d/gone.list");
      expect(await update()).toBe(1);
      expect(await guest.must("rm /etc/apt/sources.list.d/gone.list; cat /run/greeted")).toBe("6\n");
      expect(await problems()).toEqual([expect.stringMatching(/has failed: .*gone/)]);
    });

    onTrixie("are overdue when none has succeeded in time, and go with their setting", async () => {
      expect(await update()).toBe(0);
      await guest.must(
        "echo 1 >/var/lib/hostc-updates/succeeded; touch -d '3 years ago' /etc/systemd/system/hostc-update.timer",
      );
      expect(await problems()).toEqual([expect.stringContaining("automatic update: is overdue")]);
      const [, deadline] =
        /^hostc_update_failed 0\n.*seconds (\d+)\nhostc_metrics_errors 0\n$/.exec(await metrics()) ?? [];
      expect(Number(deadline)).toBeLessThan(Date.now() / 1000);
      await box.apply(base.replace("enable = true", "enable = false"));
      expect(await problems()).toEqual([]);
      expect(await guest.must("systemctl list-timers --all --no-legend 'hostc-update*'")).toBe("");
    });
  });
});
