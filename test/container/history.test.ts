import fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

const seed = Number(process.env.HOSTC_HISTORY_SEED ?? 20261225);
const numRuns = Number(process.env.HOSTC_HISTORY_RUNS ?? 5);

const past = `apt-get update; apt-get install -y sl; apt-mark auto sl; apt-get install -y htop; apt-mark hold htop
mkdir -p /mnt/disk/app /srv/old; ln -s /mnt/disk /data; echo theirs >/mnt/disk/app/conf; chown -R tester /srv/old; chmod 750 /srv/old
cd /etc/systemd/system
for name in resting by-hand; do printf '[Service]\\nExecStart=sleep infinity\\n[Install]\\nWantedBy=multi-user.target\\n' >$name.service; done
systemctl daemon-reload; systemctl start by-hand`;

/** Ids are left out, since one is never given out twice, and so are a removed package's conffiles and accounts. */
const observed = `cd /; find etc/t etc/issue.net etc/mark etc/systemd/system mnt/disk srv usr/bin/tool ! -name 'hostc-way-back*' ! -name 'cron*' \\
  \\( -type f -exec sha256sum {} + -o -true \\) -printf '%p %y %u:%g %m %l\\n' 2>/dev/null | sort; find /etc /mnt /usr/bin -name '.hostc*'
cut -d : -f 1,6,7 /etc/passwd | sort; cut -d : -f 1,4 /etc/group | grep -v ^crontab | sort
dpkg-query -W -f '\${db:Status-Status} \${Package}\\n' | grep ^installed; apt-mark showauto; apt-mark showhold
for unit in app other resting by-hand cron; do echo $unit $(systemctl is-active $unit); done
[ ! -e /usr/sbin/cron ] || systemctl is-enabled cron; tr '\\0' ' ' </proc/$(systemctl show -P MainPID by-hand)/cmdline`;

const some = (...choices: string[]) => fc.constantFrom("", ...choices);
const unit = (name: string, wanted = "multi-user.target") =>
  `systemd.services.${name} { command = ["/usr/bin/sleep", "9999"], wantedBy = ["${wanted}"] }`;

const config = fc
  .tuple(
    some('packages = ["hello"]', 'packages = ["hello:amd64", "sl"]', 'packages = ["htop"]\napt.holds = ["sl"]'),
    some('packages = ["busybox"]', 'packages = ["busybox-static"]'),
    some(
      'packages = ["cron"]',
      'packages = ["cron-daemon"]',
      'packages = ["cron"]\nsystemd.services.cron.enable = false',
    ),
    some("users.new {}", 'users.new { shell = "/bin/sh", groups = ["adm"] }'),
    some('users.tester { shell = "/bin/sh", groups = ["adm"] }', "groups.team {}"),
    some(
      'files."/etc/t/x".text = "1"',
      'files."/etc/t/x".link = "/etc/issue"',
      'files."/etc/t/x/y" { text = "2", mode = "0600" }',
    ),
    some('files."/etc/issue.net".text = "ours"', 'files."/etc/issue.net".link = "issue"'),
    some('files."/bin/tool".text = "1"', 'files."/usr/bin/tool".text = "1"'),
    some(
      'files."/data/app/conf".text = "a"',
      'files."/mnt/disk/app/conf".text = "b"',
      'files."/data/new/deep".text = "c"',
    ),
    some(
      'directories."/data".mode = "0711"',
      'directories."/mnt/disk/new" {}',
      'directories."/srv/old".owner = "root"',
    ),
    some(unit("app"), unit("app", "default.target"), unit("other")),
    some("systemd.services.resting.enable = true", "systemd.services.resting.service.Nice = 5", unit("resting")),
    some("systemd.services.by-hand.enable = false", "systemd.services.by-hand.enable = true", unit("by-hand")),
    some('tasks.mark { unless = "test -e /etc/mark", run = "touch /etc/mark", undo = "rm /etc/mark" }'),
  )
  .map((parts) => parts.join("\n"));

it.skipIf(whyNoContainers())(
  "a host with a past is the same after A and then B as after B alone, and as it was found after nothing",
  { timeout: numRuns * 180_000 },
  async () => {
    const guest = await startContainer({ packages: ["cron", "busybox-static"] });
    onTestFinished(guest.stop);
    await guest.must(past);
    const box = new Subject(sshFlags(guest));
    const after = async (...sources: string[]) => {
      for (const source of sources) await box.must(["apply", "--yes", "--no-way-back"], source);
      return (await guest.run(observed)).stdout;
    };
    const found = await after("");
    const property = fc.asyncProperty(config, config, async (a, b) => {
      const alone = await after(b);
      expect(await after("")).toBe(found);
      expect(await after(a, b)).toBe(alone);
      expect(await after("")).toBe(found);
    });
    await fc.assert(property, { seed, numRuns, endOnFailure: true });
  },
);
