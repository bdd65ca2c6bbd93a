import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, literal, Subject, sshFlags } from "../support/hostc.ts";

const install = "[Install]\nWantedBy=multi-user.target\n";
const vendor = {
  url: "https://apt.vendor.test/debian",
  packages: [
    {
      name: "syncer",
      files: { "usr/lib/systemd/system/syncer@.service": `[Service]\nExecStart=sleep infinity\n${install}` },
    },
  ],
};

// As Quadlet does, it makes a service of each file in that folder.
const generator = `#!/bin/sh
for file in /etc/containers/systemd/*.container; do
  [ -e "$file" ] || continue
  name=$(basename "$file" .container).service
  printf '[Unit]\\nSourcePath=%s\\n[Service]\\nExecStart=sleep %s\\n' "$file" "$(cat "$file")" >"$1/$name"
  mkdir -p "$1/multi-user.target.wants" && ln -s "../$name" "$1/multi-user.target.wants/"
done
`;

const sysv = `#!/bin/sh
### BEGIN INIT INFO
# Provides: legacy
# Default-Start: 2 3 4 5
# Default-Stop: 0 1 6
### END INIT INFO
`;

describe.skipIf(whyNoContainers())("units on a host with a past", () => {
  let guest: Container;
  let box: Subject;
  const states = async (...units: string[]) =>
    (
      await guest.run(
        `for unit in ${units.join(" ")}; do echo $(systemctl is-enabled $unit) $(systemctl is-active $unit); done`,
      )
    ).stdout
      .trim()
      .split("\n");

  beforeAll(async () => {
    guest = await startContainer({ packages: ["nginx", "cron", "ca-certificates"], network: { vendor } });
    box = new Subject(sshFlags(guest));
  });
  afterAll(() => guest?.stop());

  describe("nginx", () => {
    const site = (text: string, how = "restart") =>
      `packages = ["nginx"]\nfiles."/etc/nginx/sites-enabled/default" { text = ${literal(text)}, ${how} = ["nginx"] }`;
    const problems = async () => {
      const { stdout } = await hostc(["status", box.file, ...box.flags, "--json"], { cwd: box.folder });
      return JSON.parse(stdout).problems.map(({ severity, message }) => `${severity}: ${message}`);
    };

    it("runs after an apply, though its package could not start it", async () => {
      await guest.must("systemd-run -q --unit=squatter -p RemainAfterExit=yes --socket-property=ListenStream=80 true");
      await box.apply(site("server { listen 8080; }"));
      expect(await states("nginx")).toEqual(["enabled active"]);
    });

    it("is an error in status once it has failed, and is started by the next change", async () => {
      await guest.must("systemctl kill -s KILL nginx; until systemctl -q is-failed nginx; do sleep 0.1; done");
      expect(await problems()).toEqual(["error: nginx.service has failed; see `journalctl -u nginx.service`"]);
      expect((await box.apply(site("server { listen 8081; }", "reload"))).summary).toContain(
        "start unit nginx.service",
      );
      expect(await problems()).toEqual([]);
    });

    it("says in its own words why a reload has failed", async () => {
      const { status, stderr } = await box.tryApply(site("server { lissten 8082; }", "reload"));
      expect([status, stderr]).toEqual([1, expect.stringMatching(/unknown directive "lissten".*has undone this run/s)]);
      expect(await states("nginx")).toEqual(["enabled active"]);
      await box.apply("");
    });
  });

  it("restarts a generated unit on its new definition, and stops it once it has none", async () => {
    const program = `files."/etc/systemd/system-generators/pods" { text = ${literal(generator)}, mode = "0755" }\n`;
    const pod = (text: string) =>
      `files."/etc/containers/systemd/pod.container" { text = "${text}", restart = ["pod"] }`;
    const command = () => guest.must("tr '\\0' ' ' </proc/$(systemctl show -P MainPID pod)/cmdline");
    await box.apply(program + pod("1000"));
    expect(await command()).toBe("sleep 1000 ");
    await box.apply(program + pod("2000"));
    expect(await command()).toBe("sleep 2000 ");
    await box.apply(pod("3000"));
    expect(await states("pod")).toEqual(["not-found inactive"]);
    await box.apply("");
  });

  it("stops and disables an instance that leaves with its package", async () => {
    const { url, keyUrl, trust } = guest.network.vendor;
    await box.apply(`apt.sources.vendor { url = "${url}", keyUrl = "${keyUrl}" }\n${trust}
packages = ["syncer"]\nsystemd.services."syncer@ada".enable = true`);
    expect(await states("syncer@ada")).toEqual(["enabled active"]);
    await box.apply("");
    expect([await states("syncer@ada"), await guest.must("find /etc/systemd -name 'syncer*'")]).toEqual([
      ["not-found inactive"],
      "",
    ]);
  });

  it("puts a unit back as its package had left it", async () => {
    await box.apply('packages = ["cron"]\nsystemd.services.cron.enable = false');
    expect(await states("cron")).toEqual(["disabled inactive"]);
    await box.apply('packages = ["cron"]');
    expect(await states("cron")).toEqual(["enabled active"]);
  });

  it("puts units and mounts back as they were found, also under another name", async () => {
    await guest.must(`cd /etc/systemd/system; mkdir /srv/kept; echo 'tmpfs /srv/kept tmpfs' >>/etc/fstab
for name in idle by-hand replaced; do printf '[Service]\\nExecStart=sleep infinity\\n${install}' >$name.service; done
ln -s by-hand.service other-name.service
systemctl daemon-reload; systemctl start by-hand replaced srv-kept.mount; echo data >/srv/kept/file`);
    const units = ["idle", "by-hand", "replaced", "srv-kept.mount"];
    const found = await states(...units);
    await box.apply(`systemd.services {
  idle.enable = true
  other-name.enable = false
  replaced { command = ["/usr/bin/sleep", "9999"], wantedBy = ["multi-user.target"] }
}
systemd.mounts."/srv/kept" { what = "tmpfs", type = "tmpfs" }`);
    expect(await states("idle", "by-hand")).toEqual(["enabled active", "indirect inactive"]);
    await box.apply("");
    expect(await states(...units)).toEqual(found);
    expect(
      await guest.must("cat /srv/kept/file; tr '\\0' ' ' </proc/$(systemctl show -P MainPID replaced)/cmdline"),
    ).toBe("data\nsleep infinity ");
  });

  it("keeps how a unit was found while the config goes between switching it and defining it", async () => {
    await guest.must(`printf '[Service]\\nExecStart=sleep infinity\\n${install}' >/etc/systemd/system/turn.service
systemctl daemon-reload`);
    const defined = 'systemd.services.turn { command = ["/usr/bin/sleep", "9999"], wantedBy = ["multi-user.target"] }';
    const enabled = "systemd.services.turn.enable = true";
    for (const order of [
      [defined, enabled],
      [enabled, defined],
    ]) {
      for (const source of order) await box.apply(source);
      expect(await states("turn")).toEqual(["enabled active"]);
      await box.apply("");
      expect(await states("turn")).toEqual(["disabled inactive"]);
    }
  });

  it("enables a SysV script, and disables it again", async () => {
    const script = `files."/etc/init.d/legacy" { text = ${literal(sysv)}, mode = "0755" }\n`;
    await box.apply(script);
    await box.apply(`${script}systemd.services.legacy.enable = true`);
    expect(await guest.must("ls /etc/rc2.d | grep legacy; systemctl is-active legacy")).toBe("S01legacy\nactive\n");
    await box.apply(script);
    expect(await guest.must("ls /etc/rc2.d | grep legacy")).toBe("K01legacy\n");
  });

  it("refuses a masked unit, and a timer whose service is nowhere", async () => {
    await guest.must("ln -s /dev/null /etc/systemd/system/hidden.service; systemctl daemon-reload");
    const { refused, stderr } = await box.tryApply(
      'systemd.services.hidden.enable = true\nsystemd.timers.report.onCalendar = "daily"',
    );
    expect(refused.map(({ reason }) => reason.split(";")[0])).toEqual([
      "is masked on the host",
      "starts report.service, which the host lacks",
    ]);
    expect(stderr).toContain("warning[invalid]: report.timer starts report.service, which the config does not declare");
  });

  it("moves a socket whose service runs, and is content with a service that waits behind one", async () => {
    const source = (port: number) =>
      `systemd.sockets.echo.listen = [${port}]\nsystemd.services.echo.command = ["/usr/bin/sleep", "infinity"]`;
    await box.apply(source(7000));
    await guest.must("systemctl start echo");
    await box.apply(source(7001));
    await guest.must("exec 3<>/dev/tcp/127.0.0.1/7001");
    await box.apply("");
  });

  describe("tasks", () => {
    it("may leave a program running, and have a time limit", async () => {
      await box.apply('tasks.d { unless = "test -e /run/d", run = "nohup sleep 600 & touch /run/d" }');
      const { stderr } = await box.tryApply(
        'tasks.slow { unless = "false", run = "echo begun; sleep 600", timeout = 1s }',
      );
      expect(stderr).toMatch(/begun\n.*did not end within 1 s.*has undone this run/s);
    });

    it("run again when their secret changes, if they ask to", async () => {
      const source = 'tasks.key { run = "cat >>/run/keys", input = secret("env:KEY"), runOnChange = true }';
      for (const KEY of ["first-key", "first-key", "second-key"]) {
        box.env = { KEY };
        await box.apply(source);
      }
      expect(await guest.must("cat /run/keys; ! grep -r second-key /var/lib/hostc")).toBe("first-keysecond-key");
    });

    it("may be tested by a program that the same run installs, but never run on a test that is broken", async () => {
      await box.apply(
        'packages = ["hello"]\ntasks.greet { unless = "hello && test -e /run/greeted", run = "touch /run/greeted" }',
      );
      const broken = 'tasks.wipe { unless = "tset -e /run/greeted", run = "rm /run/greeted" }';
      expect((await box.tryApply(`packages = ["hello"]\n${broken.replace("tset", "tesst")}`)).stderr).toContain(
        "tesst: not found",
      );
      await guest.must("test -e /run/greeted");
    });

    it("fail the run if they leave the host other than declared, unless they run at every apply", async () => {
      const { status, stderr } = await box.tryApply(`files."/etc/declared".text = "ours"
tasks.idle { unless = "test -e /run/never", run = "chmod 600 /etc/declared" }`);
      expect([status, stderr]).toEqual([
        1,
        expect.stringMatching(
          /not as declared:\n +file \/etc\/declared differs \(mode 0600 → 0644\)\n +task idle still has work.*has undone/s,
        ),
      ]);
      await guest.must("test ! -e /etc/declared");
      await box.must(["apply", "--yes"], 'tasks.always { unless = "false", run = "true" }');
    });
  });
});
