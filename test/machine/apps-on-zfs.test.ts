// podman, snapshots and the kernel's NFS server, on a stock Debian with a pool.
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type ImageRegistry, type Lan, startLan, startRegistry, type Vm, whyNoMachines } from "../lab/index.ts";
import { literal, type Subject, writeFiles } from "../support/hostc.ts";
import { cableIps, plugIn } from "../support/network.ts";
import { notesFields, notesImage } from "../support/notes-app.ts";
import { secretIn, subjectOn } from "../support/services.ts";

const packages = [
  "zfs-zed",
  "podman",
  "podman-compose",
  "netavark",
  "aardvark-dns",
  "postgresql",
  "rsync",
  "ca-certificates",
  "samba",
  "smbclient",
  "nfs-kernel-server",
];

describe.skipIf(whyNoMachines())("services on a pool", () => {
  let registry: ImageRegistry;
  let lan: Lan<"nas" | "client">;
  let nas: Vm;
  let client: Vm;
  let box: Subject;
  const parts: Record<string, string> = {};

  const config = (more: Record<string, string> = {}) => Object.values(Object.assign(parts, more)).join("\n");
  const notes = (tag: string, more = "") =>
    `apps.notes { image = "${registry.host}/notes:${tag}", healthTimeout = 30s, ${notesFields}, ${more} }`;
  const get = (query = "") =>
    nas.must(
      `curl -sS --retry 30 --retry-delay 2 --retry-all-errors -f '127.0.0.1:3000/cgi-bin/notes?${query}' 2>/dev/null`,
    );
  const apply = (more?: Record<string, string>) => box.must(["apply", "--yes"], config(more));

  beforeAll(async () => {
    registry = await startRegistry();
    lan = await startLan(
      {
        nas: { packages, services: [registry.service], disks: [{ serial: "tank", size: "2G" }] },
        client: { packages: ["nfs-common"], memoryMiB: 768 },
      },
      true,
    );
    ({ nas, client } = lan.machines);
    await Promise.all([plugIn(nas, 0), plugIn(client, 1)]);
    box = await subjectOn(nas, "nas.hc");
    writeFiles(box.folder, { "client.hc": `host.ip = "${cableIps[1]}"` });
    // The apps share a dataset, as saved paths do.
    parts.base = `${registry.settings}
firewall.enable = true
disks.tank { device = "${nas.device("tank")}", content { type = "zfs", pool = "tank" } }
pools.tank {}
datasets."tank/apps".mountpoint = "/var/lib/apps"
systemd.timers.sanoid.enable = false`;
  });
  afterAll(() => Promise.all([lan?.stop(), registry?.stop()]));

  it("runs an image with its database, as its own user, and publishes its port only as the firewall says", async () => {
    const digest = await registry.push("notes:1", notesImage(1));
    await apply({ notes: notes("1", 'allowFrom = ["10.9.0.3"], environment { HOME = "/tmp", TWO = "a\\nb" }') });
    expect(await get("one")).toBe("v1 rows: one lines: one\n");
    expect(
      await nas.must(
        `podman inspect -f '{{.ImageDigest}}' app-notes; podman exec app-notes sh -c 'echo $HOME "$TWO"; id -u'`,
      ),
    ).toBe(`${digest}\n/tmp a\nb\n${await nas.must("id -u app-notes")}`);
    const statuses = await client.must(`apt-get update -qq; apt-get install -qy curl nfs-common >/dev/null 2>&1
ip address add 10.9.0.3/24 dev $(ip -o address show to ${cableIps[1]} | cut -d ' ' -f 2)
for source in 10.9.0.3 ${cableIps[1]}; do curl -so /dev/null -m 5 --interface $source ${cableIps[0]}:3000 && echo 0 || echo $?; done`);
    expect(statuses).toMatch(/^0\n28\n$/m);
  });

  it("runs a Compose file, with its volume among the app's data", async () => {
    const program = "#!/bin/sh\ntrap 'exit 0' TERM\necho $WORD >>/data/index.html\nhttpd -f -p 80 -h /data &\nwait\n";
    await registry.push("page:1", { files: { "/app": program }, config: { Cmd: ["/app"], Env: ["PATH=/bin"] } });
    writeFiles(box.folder, {
      "page.yaml": `services:\n  web:\n    image: ${registry.host}/page:1\n    ports: ["8080:80"]\n    volumes: ["site:/data"]\n    environment: { WORD: "\${WORD}" }\nvolumes:\n  site:\n`,
    });
    await apply({
      page: `apps.page { compose = "page.yaml", port = 8080, health = "/", environment.WORD = ${literal("hello")} }`,
    });
    expect(await nas.must("curl -sS 127.0.0.1:8080; cat /var/lib/apps/page/volumes/site/index.html")).toBe(
      "hello\nhello\n",
    );
  });

  it("undoes a version that migrates its data and then fails, data included, and touches no other app's", async () => {
    await registry.push("notes:broken", notesImage(2, { healthy: false }));
    // The other app goes on writing during the run.
    await nas.must(
      "systemd-run --unit=writer sh -c 'n=0; while sleep 1; do echo $((n += 1)) >>/var/lib/apps/page/volumes/site/count; done'",
    );
    const { status, stderr } = await box.tryApply(config({ notes: notes("broken") }));
    const [, aside] = /what the new version wrote is in (\S+)/.exec(stderr) ?? [];
    expect([status, aside], stderr).toEqual([1, expect.stringMatching(/^tank\/apps@hostc-app-notes:.*:undone$/)]);
    expect(await get("two")).toBe("v1 rows: one two lines: one two\n");
    expect(
      await nas.must(`cat /var/lib/apps/.zfs/snapshot/${aside.split("@")[1]}/notes/data/var/lib/notes/notes.v2`),
    ).toBe("one\n");
    const counts = (await nas.must("systemctl stop writer; cat /var/lib/apps/page/volumes/site/count"))
      .trim()
      .split("\n");
    expect([counts.length > 20, counts]).toEqual([true, counts.map((_, i) => `${i + 1}`)]);
  });

  it("follows a tag only with --upgrade, and rolls the data back only when asked", async () => {
    await registry.push("notes:1", notesImage(2));
    const same = notes("1", 'allowFrom = ["10.9.0.3"], environment { HOME = "/tmp", TWO = "a\\nb" }');
    expect((await box.plan(config({ notes: same }))).summary).toEqual([]);
    await box.must(["apply", "--yes", "--upgrade"]);
    expect(await get("three")).toBe("v2 rows: one two three lines: one two three\n");
    expect((await box.run(["rollback", "--yes"])).stderr).toContain("cannot pass the health check app-notes");
    expect(await get()).toBe("v2 rows: one two three lines: one two three\n");
    const { notes: remarks } = await box.must(["rollback", "--yes", "--data", "notes"]);
    expect(await get()).toBe("v1 rows: one two lines: one two\n");
    expect(
      await nas.must("zfs list -H -t snapshot -s createtxg -o name tank/apps | sed -n '/restored/p; $p' | uniq"),
    ).toMatch(/^tank\/apps@hostc-app-notes\.restored:\S+\n$/);
    expect(remarks.map(({ reason }) => reason)).toContainEqual(
      expect.stringContaining("has data set aside in tank/apps@"),
    );
    expect(await nas.must("cat /var/lib/apps/.zfs/snapshot/*:set-aside/notes/data/var/lib/notes/notes.v2")).toBe(
      "one\ntwo\nthree\n",
    );
  });

  it("removes the apps and keeps their data, shows an earlier version of a file, and exports it", async () => {
    const { notes: remarks } = await apply({
      ...{ notes: "", page: "" },
      files: `packages = ["smbclient"]
datasets."tank/files".mountpoint = "/srv/files"
sanoid.datasets."tank/files" {}
samba.shares.family { path = "/srv/files/family", users = ["ada"], writable = true }`,
      nfs: 'nfs.exports."/srv/files/family".clients = ["client"]',
    });
    expect(remarks).toContainEqual({
      kind: "app",
      name: "notes",
      reason: "its data in /var/lib/apps/notes is no longer managed, and stays",
    });
    await nas.must(
      "pgrep -x 'httpd|busybox|postgres' && exit 1; test -s /var/lib/apps/notes/postgresql/17/main/PG_VERSION",
    );

    const input = await secretIn(box, "secrets/samba-ada.age");
    const smb = (command: string) =>
      nas.must(`PASSWD=$(cat) smbclient //127.0.0.1/family -U ada -c '${command}'`, { input });
    await nas.must("echo first >/root/1; echo second >/root/2");
    await smb("put /root/1 letter");
    await nas.must("systemctl start sanoid.service");
    await smb("put /root/2 letter");
    const [version] = /@GMT-\S+/.exec(await smb("allinfo letter")) ?? [];
    expect(await smb(`get ${version}/letter -`)).toBe("first\n");

    const mount = `mount -t nfs4 -o soft,retry=0,timeo=50,retrans=1 ${cableIps[0]}:/srv/files/family /mnt`;
    expect(await client.must(`${mount}; cat /mnt/letter; touch /mnt/new 2>/dev/null && exit 1; umount /mnt`)).toBe(
      "second\n",
    );
  });

  it("follows a change of an export, its rollback and its removal", async () => {
    const exported = () => nas.must("exportfs -s");
    await apply({
      nfs: 'nfs.exports."/srv/files/family" { clients = ["10.9.0.0/24"], writable = true }\nnfs.exports."/srv/a b".clients = ["client"]',
    });
    expect(await exported()).toMatch(/^\/srv\/files\/family +10\.9\.0\.0\/24\(.*\brw\b/m);
    await box.must(["rollback", "--yes"]);
    expect(await exported()).toMatch(/^\/srv\/files\/family +10\.9\.0\.2\(.*\bro\b.*\n$/);
    await apply({ nfs: "" });
    expect(await nas.must("ss -Hltn sport = :2049; cat /srv/files/family/letter")).toBe("second\n");
  });
});
