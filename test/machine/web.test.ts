import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { hostc } from "../support/hostc.ts";
import { Site } from "../support/installed.ts";

const page = "echo hello > /srv/site/index.html; curl -s http://127.0.0.1:8080/";

describe.skipIf(whyNoMachines())("hosts/web.hc as it is", () => {
  it("serves its page under `hostc vm`, with Tailscale deferred", async () => {
    const { status, stdout, stderr } = await hostc(["vm", "hosts/web.hc", "--run", `sudo sh -c '${page}'`]);
    expect(status, stderr).toBe(0);
    expect(stdout).toMatch(/no changes.*tailscale: joining a tailnet needs the outside world.*\nhello\n$/s);
  });
});

describe.skipIf(whyNoMachines())(
  "hosts/web.hc on Debian 12, under a BIOS, natively encrypted, at a static address",
  () => {
    let site: Site;

    beforeAll(async () => {
      const options = {
        release: "bookworm",
        zfs: false,
        firmware: "bios",
        memoryMiB: 1536,
        disks: [{ serial: "sys", size: "8G" }],
      };
      site = await Site.start(
        "web",
        options,
        (vm) => `host.release = "bookworm"
zfsRoot { disks = force ["${vm.device("sys")}"], encryption = "native", swap = 256MiB }
network { dhcp = false, interfaces.up { mac = "52:54:00:12:34:56", addresses = ["10.0.2.15/24"], gateways = ["10.0.2.2"] } }`,
      );
    });
    beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
    afterAll(() => site?.vm.stop());

    it("is installed, and serves its page", async () => {
      await site.install();
      const facts = `${page}; . /etc/os-release; echo $VERSION_ID; test ! -d /sys/firmware/efi; zfs list -H -o encryption zroot/save
lsblk -no TYPE $(swapon --noheadings --show=NAME); systemctl --failed --no-legend`;
      expect(await site.vm.must(facts)).toBe("hello\n12\naes-256-gcm\ncrypt\n");
    });

    it("falls back through GRUB from boot files that panic", async () => {
      site.configure('boot.kernelParams = ["rdinit=/bin/false"]');
      await site.subject.apply();
      await site.rebootAndUnlock();
      const [newest] = (await site.must("generations")).host.generations;
      expect(newest).toMatchObject({ number: 2, status: "good", bootFiles: "failed", booted: true });
      expect(await site.vm.must("curl -s http://127.0.0.1:8080/")).toBe("hello\n");
    });
  },
);
