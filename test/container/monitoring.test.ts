import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, quote, releases, waitFor, whyNoContainers } from "../lab/index.ts";
import { literal, Subject, sshFlags } from "../support/hostc.ts";
import { postedAlerts, startMonitorable, startReceivers } from "../support/monitoring.ts";
import { alertCases, ignoredUnit } from "./alert-cases.ts";

const password = ` a: "b' #{{ .c }} \\ $d`;
const source = `monitoring.grafana.enable = true
monitoring.server {
  enable = true
  ignoredUnits = [${literal(ignoredUnit)}]
  webhooks.chat = secret("env:HOOK")
  mail {
    to = ["a@example.org", "b@example.org"], from = "box@example.org"
    host = "127.0.0.1", port = 2525, requireTls = false, user = "box", password = secret("env:PASSWORD")
  }
}\n`;

describe.skipIf(whyNoContainers()).each(releases)("a monitoring server on %s", (release) => {
  let guest: Container;
  let subject: Subject;

  beforeAll(async () => {
    guest = await startMonitorable(release);
    subject = new Subject(sshFlags(guest));
    subject.env = { HOOK: "http://127.0.0.1:8080/hook?a=1&b=2\n", PASSWORD: `${password}\n` };
    await subject.apply(source);
    await startReceivers(guest);
  });
  afterAll(() => guest?.stop());

  const query = (expr: string) => guest.run(`promtool query instant http://127.0.0.1:9090 ${quote(expr)}`);

  it("has rules that pass promtool's tests, each of them", async () => {
    const rules = "/etc/prometheus/rules/hostc.yml";
    const names = (await guest.must(`sed -n 's/.*- alert: //p' ${rules}`)).trim().split("\n");
    expect(alertCases.map(({ name }) => name)).toEqual(names);
    const input = JSON.stringify({ rule_files: [rules], tests: alertCases });
    expect(await guest.must("cat >/run/cases.yml; promtool test rules /run/cases.yml", { input })).toContain("SUCCESS");
  });

  it("listens on loopback only", async () => {
    const sockets = await guest.must("ss -Hltunp | awk '/prometheus/ { print $5 }' | sort");
    expect(sockets).toBe("127.0.0.1:9090\n127.0.0.1:9093\n127.0.0.1:9100\n");
  });

  it("delivers an alert by webhook and by mail, with their secrets as they are", async () => {
    // One that began long ago does not wait for others to join its group.
    await guest.must(
      "amtool --alertmanager.url=http://127.0.0.1:9093 alert add alertname=Trial --start=2020-01-01T00:00:00Z",
    );
    await waitFor("the mail", async () => (await guest.must("cat /run/mail")).includes("QUIT"));
    await expect
      .poll(() => postedAlerts(guest), { timeout: 60_000 })
      .toMatchObject([{ path: "/hook?a=1&b=2", labels: { alertname: "Trial" } }]);
    expect((await guest.must("cat /run/mail")).split("\n")).toEqual(
      expect.arrayContaining([`\0box\0${password}`, "RCPT TO:<a@example.org>", "RCPT TO:<b@example.org>"]),
    );
  });

  it("scrapes itself, and finds nothing missing", async () => {
    const healthy = `hostc_metrics_errors == 0 and on (instance) node_scrape_collector_success{collector="systemd"} == 1
      and on (instance) node_textfile_scrape_error == 0 and on (instance) node_systemd_unit_state{name="tmp.mount"}`;
    await guest.must("systemd-mount --type=tmpfs tmpfs /tmp || mountpoint /tmp");
    await expect
      .poll(async () => (await query(healthy)).stdout, { timeout: 90_000, interval: 1000 })
      .toContain('instance="box"');
  });

  it("answers every query of the dashboard", async () => {
    const { panels } = JSON.parse(await guest.must("cat /etc/hostc/monitoring/dashboards/fleet.json"));
    for (const { title, targets } of panels) expect((await query(targets[0].expr)).status, title).toBe(0);
  });

  it("writes metrics that promtool accepts, as soon as there is more to watch", async () => {
    const file = "/var/lib/prometheus/node-exporter/hostc.prom";
    await guest.must(`printf '#!/bin/sh\\necho 86400\\n' >/usr/local/bin/zfs; chmod +x /usr/local/bin/zfs
      echo "pool p scrubbed; backup web z/a p/a 4500 72000 02:30 Asia/Tokyo" >/etc/hostc/monitoring/watched
      systemctl restart hostc-metrics.timer`);
    await expect
      .poll(() => guest.must(`cat ${file}`), { timeout: 30_000 })
      .toContain('hostc_pool_online{pool="p"} 0\n');
    expect(await guest.must(`promtool check metrics <${file}; grep ^hostc_backup_due ${file}`)).toBe(
      `hostc_backup_due_timestamp_seconds{source="web",dataset="z/a",replica="p/a"} ${86400 + 17.5 * 3600}\n`,
    );
  });

  it("refuses a rule that is no PromQL, and keeps the old ones", async () => {
    const { status, stderr } = await subject.tryApply(`${source}monitoring.server.alerts.Mine.expr = "up =="`);
    expect([status, stderr]).toEqual([1, expect.stringContaining("parse error")]);
    expect(await guest.must("cat /etc/prometheus/rules/hostc.yml")).not.toContain("Mine");
  });

  it("can be turned off, and leaves its samples", async () => {
    await subject.apply("");
    expect(await guest.must("ss -Hltnp")).not.toContain("prometheus");
    expect(await guest.must("ls /var/lib/prometheus/metrics2")).toContain("wal");
  });
});
