// Containers are enough for these. They are here because the programs take long to install.
import { describe, expect, it, onTestFinished } from "vitest";
import { type Release, releases, startContainer, whyNoContainers } from "../lab/index.ts";
import { literal, Subject, sshFlags, writeFiles } from "../support/hostc.ts";
import { notesData, notesFields, notesProgram } from "../support/notes-app.ts";
import { joinContainers, rotate, secretIn, startPebble, subjectOn } from "../support/services.ts";

async function start(release: Release, ...packages: string[]) {
  const guest = await startContainer({ release, packages });
  onTestFinished(guest.stop);
  return { guest, box: await subjectOn(guest) };
}

const patiently = { timeout: 90_000, interval: 1000 };
const reasons = ({ notes }) => notes.map(({ kind, name, reason }) => `${kind} ${name}: ${reason}`);

describe.skipIf(whyNoContainers()).each(releases)("on %s", (release) => {
  it("PostgreSQL is made, changed, rotated, rolled back and removed, and drops nothing", async () => {
    const { guest, box } = await start(release, "postgresql");
    const awkward = `it's "a" \\ $pass é`;
    const sql = (query: string, database = "postgres") =>
      guest.must(`cd /; runuser -u postgres -- psql -Atc ${JSON.stringify(query)} ${database}`);
    const logsIn = async (user: string, input: string) =>
      (await guest.run(`PGPASSWORD=$(cat) psql -h 127.0.0.1 -U ${user} -c 'select 1' shop`, { input })).status === 0;
    const base = `postgresql { enable = true, databases.shop { extensions = ["pg_trgm"] }, users.shop.password = secret("generate:shop") }\n`;
    box.env.REPORTS = awkward;
    await box.apply(`${base}postgresql { users.reports.password = secret("env:REPORTS"), databases.old {} }`);
    const first = await secretIn(box, "secrets/shop.age");
    expect([await logsIn("shop", first), await logsIn("reports", awkward), await logsIn("shop", "wrong")]).toEqual([
      true,
      true,
      false,
    ]);
    await sql("create table kept as select similarity('a', 'a')", "shop");

    const changed = await box.apply(`${base}postgresql { settings.work_mem = "7MB", allowFrom = ["192.0.2.0/24"] }`);
    expect(reasons(changed)).toContain("database old: no longer managed; it stays in the cluster");
    expect(await sql("show work_mem")).toBe("7MB\n");
    expect(await sql("select count(*) from pg_hba_file_rules where address = '192.0.2.0'")).toBe("1\n");
    expect(await sql("select count(*) from pg_database where datname = 'old'")).toBe("1\n");
    expect(await logsIn("reports", awkward)).toBe(false);

    await rotate(box, "secrets/shop.age");
    await box.apply();
    const second = await secretIn(box, "secrets/shop.age");
    expect([await logsIn("shop", first), await logsIn("shop", second)]).toEqual([false, true]);
    await sql("alter role shop password 'by hand'");
    expect((await box.apply()).summary).toEqual(["run task postgresql-main"]);
    expect(await logsIn("shop", second)).toBe(true);

    expect((await box.tryApply(`${base}postgresql.settings.work_mem = "much"`)).stderr).toContain(
      "the host has undone this run",
    );
    expect(await sql("show work_mem")).toBe("7MB\n");
    expect((await box.run(["plan"], `${base}postgresql.version = 14`)).stderr).toContain("another PostgreSQL version");
    writeFiles(box.folder, { "box.hc": base });
    await box.must(["rollback", "--yes"]);
    expect([await sql("show work_mem"), await logsIn("reports", awkward)]).toEqual(["4MB\n", true]);
    expect(await guest.must(`cat /var/lib/hostc/journal /var/log/postgresql/*; journalctl -o cat`)).not.toContain(
      second,
    );

    expect(reasons(await box.apply(""))).toContain(
      "cluster main: its data in /var/lib/postgresql is no longer managed, and stays",
    );
    expect((await guest.run("pgrep -x postgres || ls /usr/lib/postgresql/*/bin/postgres")).status).not.toBe(0);
    await box.apply(base);
    expect(await sql("select * from kept", "shop")).toBe("1\n");
  });

  it("Samba is made, changed, rotated, rolled back and removed, and keeps the files", async () => {
    const { guest, box } = await start(release, "samba", "smbclient", "samba-vfs-modules");
    await guest.must("apt-get update -q; apt-get install -qy smbclient; echo hello >/root/note");
    const client = (share: string, user: string, input: string, command: string) =>
      guest.run(`PASSWD=$(cat) smbclient //127.0.0.1/${share} -U ${user} -c '${command}'`, { input });
    const share = (more: string) => `samba.shares.family { path = "/srv/our files", writable = true, ${more} }\n`;
    await box.apply(
      `${share('users = ["ada", "ben"]')}samba.shares.macs { path = "/srv/macs", users = ["ada"], timeMachine = true }`,
    );
    const [ada, ben] = [await secretIn(box, "secrets/samba-ada.age"), await secretIn(box, "secrets/samba-ben.age")];
    expect(await client("family", "ada", ada, "put /root/note note")).toMatchObject({ status: 0 });
    expect(await client("family", "ben", ben, "put /root/note note")).toMatchObject({ status: 0 });
    expect((await client("macs", "ben", ben, "ls")).stdout).toContain("ACCESS_DENIED");
    expect(await guest.must("testparm -s --section-name=macs 2>/dev/null")).toMatch(/fruit:time machine = true/);

    await rotate(box, "secrets/samba-ada.age");
    await box.apply(share('users = ["ada"]'));
    const rotated = await secretIn(box, "secrets/samba-ada.age");
    expect((await client("family", "ada", ada, "ls")).stdout).toContain("LOGON_FAILURE");
    expect((await client("family", "ben", ben, "ls")).stdout).toContain("LOGON_FAILURE");
    expect((await client("family", "ada", rotated, "get note -")).stdout).toContain("hello");

    expect((await box.tryApply(share('users = ["ada"], settings."no such" = 1'))).stderr).toContain(
      'Unknown parameter encountered: "no such"',
    );
    await box.must(["rollback", "--yes"]);
    expect((await client("family", "ben", ben, "get note -")).stdout).toContain("hello");
    expect(reasons(await box.apply(""))).toContain(
      "share family: its data in /srv/our files is no longer managed, and stays",
    );
    expect(await guest.must("cat '/srv/our files/note'")).toBe("hello\n");
    expect((await client("family", "ada", rotated, "ls")).status).not.toBe(0);
  });

  it("the proxy gets certificates by HTTP and by DNS, for names from dns, and both follow a change", async () => {
    const { guest, box } = await start(
      release,
      "caddy",
      "lego",
      "pebble",
      "openssl",
      "ca-certificates",
      "dnsmasq-base",
      "bind9-dnsutils",
    );
    const acme = await startPebble(guest, "127.0.0.1:8053");
    await guest.must(`apt-get install -qy bind9-dnsutils
systemd-run pebble-challtestsrv -http01 '' -https01 '' -tlsalpn01 '' -defaultIPv6 '' -dns01 127.0.0.1:8053 -management 127.0.0.1:8055`);
    const hook = `#!/bin/sh\n[ "$1" != present ] || curl -fsS -d "{\\"host\\": \\"$2\\", \\"value\\": \\"$3\\"}" "http://127.0.0.1:8055/$TOKEN"\n`;
    const site = (more: string) => `${acme}
host.ip = "127.0.0.2"
dns { enable = true, forward = ["127.0.0.1#8053"] }
proxy { enable = true, sites."www.example.org".root = "/srv/my site" }
files."/srv/my site/index.html".text = "hello"
files."/usr/local/bin/hook" { text = ${literal(hook)}, mode = "0755" }
${more}`;
    const get = async (name: string, flags = "") => {
      const { stdout, stderr } = await guest.run(
        `curl -sS ${flags} --cacert /etc/pebble/root.pem --resolve "${name}:443:$(dig +short @127.0.0.1 ${name})" https://${name}/`,
      );
      return stdout + stderr;
    };
    const lookUp = (name: string) => guest.must(`dig +short @127.0.0.1 ${name}`);
    await box.apply(site(""));
    await expect.poll(() => get("www.example.org"), patiently).toBe("hello");
    expect([await lookUp("box.home.arpa"), await lookUp("www.example.org"), await lookUp("other.example.org")]).toEqual(
      ["127.0.0.2\n", "127.0.0.2\n", "127.0.0.1\n"],
    );

    const more = `proxy.sites."old.example.org".redirect = "https://www.example.org"
proxy.sites."private.example.org" { root = "/srv/my site", allowFrom = ["192.0.2.0/24"] }
dns.records."printer.home.arpa" = ["192.0.2.9"]`;
    expect((await box.apply(site(more))).summary).toContain("reload unit caddy.service");
    await expect.poll(() => get("old.example.org", "-w %{redirect_url}"), patiently).toBe("https://www.example.org/");
    await expect.poll(() => get("private.example.org", "-w %{http_code}"), patiently).toBe("403");
    expect(await lookUp("printer.home.arpa")).toBe("192.0.2.9\n");
    expect((await box.tryApply(site('proxy.sites."www.example.org".settings = "nonsense"'))).stderr).toContain(
      "did not pass its validation",
    );
    await box.must(["rollback", "--yes"]);
    expect([await lookUp("printer.home.arpa"), await get("www.example.org")]).toEqual(["127.0.0.1\n", "hello"]);

    const byDns = site(`proxy.sites."*.lab.example.org".root = "/srv/my site"
proxy.acme.dns {
  provider = "exec"
  environment { EXEC_PATH = "/usr/local/bin/hook", EXEC_POLLING_INTERVAL = 1, TOKEN = secret("env:TOKEN") }
  extraArgs = ["--dns.resolvers=127.0.0.1:8053", "--dns.disable-cp"]
}`);
    box.env.TOKEN = "revoked";
    expect((await box.tryApply(byDns)).stderr).toContain("the host has undone this run");
    expect(await get("www.example.org")).toBe("hello");
    box.env.TOKEN = "set-txt";
    await box.apply(byDns);
    expect([await get("any.lab.example.org"), await lookUp("any.lab.example.org")]).toEqual(["hello", "127.0.0.2\n"]);

    await box.apply("");
    expect(await guest.must("ss -Hltn '( sport = :443 or sport = :53 )'")).toBe("");
  });
});

describe.skipIf(whyNoContainers())("a fleet with apps", () => {
  it("serves a command and a packaged unit through another host's proxy, probes them, and keeps their data", async () => {
    const monitoring = [
      "prometheus",
      "prometheus-alertmanager",
      "prometheus-node-exporter",
      "prometheus-node-exporter-collectors",
      "smartmontools",
    ];
    const { guest: gate, box } = await start(
      "trixie",
      "caddy",
      "openssl",
      "ca-certificates",
      "dnsmasq-base",
      "prometheus-blackbox-exporter",
      ...monitoring,
    );
    const { guest: web } = await start("trixie", "postgresql", "rsync", "nginx", "ca-certificates");
    await joinContainers(gate, web);
    writeFiles(box.folder, {
      "gate.hc": `host { address = "gate", user = "root", ip = "10.9.0.1" }
packages = ["curl"]
dns { enable = true, forward = ["192.0.2.1"] }
proxy { enable = true, tls = "internal" }
monitoring.server { enable = true, webhooks.test = "http://127.0.0.1:8080/", alerts.AppDown.wait = 0s }`,
      ssh_config: `Host gate\n  Include ${gate.sshConfig}\nHost web\n  Include ${web.sshConfig}\n`,
    });
    const fleet = Object.assign(new Subject(["gate.hc", "--ssh-config", "ssh_config"], "web.hc"), {
      folder: box.folder,
      env: box.env,
    });
    const base = `host { address = "web", user = "root", ip = "10.9.0.2" }\nfirewall.enable = true\nnetwork.dns = ["10.9.0.1"]\n`;
    const notes = (program: string) => `${base}packages = ["busybox", "nginx"]
files."/usr/local/bin/notes" { text = ${literal(program)}, mode = "0755" }
apps.notes { command = ["/usr/local/bin/notes"], domain = "notes.home.arpa", healthTimeout = 5s, ${notesFields} }
apps.site { unit = "nginx", port = 80, domain = "site.home.arpa" }`;
    const get = (url: string) => web.must(`curl -sS ${url}`);
    const firing = async () =>
      JSON.parse(await gate.must("curl -sS http://127.0.0.1:9090/api/v1/alerts")).data.alerts.filter(
        ({ labels }) => labels.alertname === "AppDown",
      );
    const probes = async () =>
      JSON.parse(await gate.must("curl -sS http://127.0.0.1:9090/api/v1/query?query=probe_success"))
        .data.result.map(({ metric, value }) => `${metric.app} ${value[1]}`)
        .sort();

    await fleet.apply(notes(notesProgram(1)));
    expect(await get("https://notes.home.arpa/cgi-bin/notes?one")).toBe("v1 rows: one lines: one\n");
    expect(await get("https://site.home.arpa/")).toContain("nginx");
    await expect.poll(probes, patiently).toEqual(["notes 1", "site 1"]);
    await gate.must("ip address add 10.9.0.3/24 dev lan0");
    const statusFrom = async (source: string) =>
      (await gate.run(`curl -sm 2 --interface ${source} http://10.9.0.2:3000/`)).status;
    expect([await statusFrom("10.9.0.1"), await statusFrom("10.9.0.3")]).toEqual([0, 28]);
    expect(await web.must(`stat -c %U ${notesData}`)).toBe("app-notes\n");

    const password = await secretIn(fleet, "secrets/app-notes-database.age");
    await rotate(fleet, "secrets/app-notes-database.age");
    await fleet.apply();
    expect(await get("https://notes.home.arpa/cgi-bin/notes?two")).toBe("v1 rows: one two lines: one two\n");
    expect(
      (
        await web.run(
          `psql postgresql://notes:${password}@127.0.0.1:$(ls /run/postgresql/.s.*[0-9] | sed 's/.*\\.//')/notes -c ''`,
        )
      ).stderr,
    ).toContain("password authentication failed");

    const alone = Object.assign(new Subject(sshFlags(web), "web.hc"), { folder: box.folder, env: box.env });
    const { changes } = await alone.apply(notes(notesProgram(2)));
    expect(changes.find(({ kind }) => kind === "app")?.details?.[1]).toContain(
      "its data is not on ZFS, so no rollback covers it",
    );
    expect((await alone.run(["rollback", "--yes", "--data", "notes"])).stderr).toContain(
      "there is no snapshot to return to",
    );
    expect((await alone.run(["rollback", "--yes"])).stderr).toContain("cannot pass the health check app-notes");
    await expect
      .poll(() => get("https://notes.home.arpa/cgi-bin/notes"), patiently)
      .toBe("v2 rows: one two lines: one two\n");

    await web.must("systemctl stop app-notes");
    await expect
      .poll(firing, patiently)
      .toMatchObject([{ annotations: { summary: "the app notes of web does not answer at notes.home.arpa" } }]);

    expect(reasons(await alone.apply(base))).toEqual(
      expect.arrayContaining(
        [notesData, "/var/lib/apps/notes"].map(
          (place) => `app notes: its data in ${place} is no longer managed, and stays`,
        ),
      ),
    );
    await fleet.apply();
    expect(await gate.must("cat /etc/caddy/Caddyfile /etc/hostc/dnsmasq.conf")).not.toContain("notes");
    await fleet.apply(notes(notesProgram(2)));
    expect(await get("https://notes.home.arpa/cgi-bin/notes")).toBe("v2 rows: one two lines: one two\n");
  });
});
