// Containers are enough for this. It is here because it waits out the real two minutes.
import { describe, expect, it, onTestFinished } from "vitest";
import { whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags, writeFiles } from "../support/hostc.ts";
import { postedAlerts, startMonitorable, startReceivers } from "../support/monitoring.ts";
import { joinContainers } from "../support/services.ts";

const fleet = {
  "eye.hc": 'monitoring.server { enable = true, webhooks.test = "http://127.0.0.1:8080/" }',
  "web.hc": 'firewall.enable = true\nmonitoring { enable = true, address = "10.9.0.2", allowFrom = ["10.9.0.1"] }',
};

describe.skipIf(whyNoContainers())("a monitored fleet", () => {
  it("tells a webhook of a failed unit and of a stopped host, and of nothing else", async () => {
    const eye = await startMonitorable("trixie");
    onTestFinished(eye.stop);
    const web = await startMonitorable("bookworm");
    onTestFinished(web.stop);
    await joinContainers(eye, web);

    for (const subject of [new Subject(sshFlags(web), "web.hc"), new Subject(sshFlags(eye), "eye.hc")]) {
      writeFiles(subject.folder, fleet);
      await subject.apply();
    }
    await startReceivers(eye);
    const firing = async () => (await postedAlerts(eye)).filter(({ status }) => status === "firing");
    const patiently = { timeout: 6 * 60_000, interval: 1000 };

    await web.must("systemd-run --unit=broken false");
    const failed = { labels: { alertname: "UnitFailed" }, summary: "broken.service on web has failed" };
    await expect.poll(firing, patiently).toMatchObject([failed]);

    const stopped = Date.now();
    await web.stop();
    const down = { labels: { alertname: "HostDown", severity: "critical" }, summary: "web does not answer" };
    await expect.poll(firing, patiently).toMatchObject([failed, down]);
    expect(Date.now() - stopped).toBeGreaterThan(2 * 60_000);
  });
});
