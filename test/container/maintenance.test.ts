import { describe, expect, it, onTestFinished } from "vitest";
import { converge } from "../../applier/converge.ts";
import { changesOf } from "../../applier/plan/plan.ts";
import { connect } from "../../target/connect.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import { systemOf } from "../generators/harness.ts";
import { startContainer, whyNoContainers } from "../lab/index.ts";

// They keep a pool's user properties in files, and note what they are asked to do.
const standIns = `cd /usr/local/sbin; mkdir /root/properties; touch /root/calls
printf '#!/bin/sh\\necho "$*" >>/root/calls\\n' >zpool
cat >zfs <<'END'
#!/bin/sh
cd /root/properties
case $1 in get) for name in $(echo "$5" | tr , " "); do cat "./$name" || echo -; done ;; set) echo "\${2#*=}" >"\${2%=*}" ;; inherit) rm "$2" ;; esac
END
chmod +x zfs zpool`;

describe.skipIf(whyNoContainers()).each(["trixie", "bookworm"] as const)("scrub timers on %s", (release) => {
  it("replace Debian's cron job, and no apply starts a scrub", async () => {
    const guest = await startContainer({ release });
    const ending = new AbortController();
    onTestFinished(guest.stop);
    onTestFinished(() => ending.abort());
    await guest.must(standIns);
    const endpoint = { host: guest.alias, user: "root", port: null, configFile: guest.sshConfig, options: [] };
    const connection = await connect({ type: "ssh", endpoint }, ending.signal);

    // A container has no ZFS, so all but the maintenance is left out.
    const apply = async (source: string) => {
      const whole = systemOf(source);
      const ours = ({ name, path }: { name?: string; path?: string }) => /scrub|trim|maint/.test(name ?? path ?? "");
      const { files, links, units, tasks } = whole;
      const parts = { files: files.filter(ours), links: links.filter(ours), units: units.filter(ours) };
      const system = { ...systemOf(""), ...parts, tasks: tasks.filter(ours) };
      const job = { system, connection, secrets: new Secrets({ standIn: "" }), ids: {}, scope: "host" } as const;
      await converge(job, () => {});
      expect(changesOf((await converge(job, () => {})).plan)).toEqual([]);
    };
    const calls = () => guest.must("sleep 2; cat /root/calls");

    await apply('pools.tank.scrub = "2199-01-01"');
    expect(await guest.must("cat /root/properties/*")).toBe("disable\ndisable\n");
    await guest.must(`systemctl stop hostc-scrub-tank.timer
      touch -d '2 years ago' /var/lib/systemd/timers/stamp-hostc-scrub-tank.timer
      systemctl start hostc-scrub-tank.timer`);
    await apply("pools.tank {}");
    expect(await calls()).toBe("");

    await guest.must("systemctl is-active hostc-scrub-tank.timer; systemctl start hostc-scrub-tank hostc-trim-tank");
    expect((await calls()).trim().split("\n").sort()).toEqual(["scrub tank", "trim tank"]);

    await apply("");
    expect(await guest.must("ls /root/properties; systemctl list-timers --no-legend 'hostc-*'")).toBe("");
  });
});
