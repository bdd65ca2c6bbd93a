import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { startInstalled } from "../support/checkpoint.ts";
import { hostc, writeFiles } from "../support/hostc.ts";
import { passphrase, type Site } from "../support/installed.ts";

describe.skipIf(whyNoMachines())("a rolling reboot of two encrypted hosts", () => {
  let web: Site;
  let shop: Site;
  let shopFile: string;
  const read = (site: Site, name: string) => readFileSync(join(site.subject.folder, name), "utf8");
  const boots = () => [shop.boots(), web.boots()];
  const reboot = async (PASS = passphrase) => {
    const words = ["reboot", "hosts/shop.hc", "hosts/web.hc", "--with", "test.hc", "--ssh-config", "ssh_config"];
    const { stdout, stderr } = await hostc([...words, "--yes", "--json"], { cwd: web.subject.folder, env: { PASS } });
    return { stderr, outcomes: Object.values(JSON.parse(stdout).hosts).map(({ outcome }) => outcome) };
  };

  // The second is a copy of the first, under a new name.
  beforeAll(async () => {
    shop = await startInstalled();
    shopFile = read(shop, "hosts/web.hc").replace("web.home.arpa", "shop.home.arpa");
    rmSync(join(shop.subject.folder, "hosts/web.hc"));
    shop.subject.file = "hosts/shop.hc";
    await shop.subject.must(["apply", "--yes"], `${shopFile}host.renamedFrom = "web"\n`);
    web = await startInstalled();
    const [theirs, ours] = [shop, web].map((site) => JSON.parse(read(site, "hosts/hostc.lock")));
    const routes = Object.entries({ shop, web }).map(
      ([name, { vm }]) => `Host ${name}.*\n  Include "${vm.sshConfig}"\n`,
    );
    writeFiles(web.subject.folder, {
      "hosts/shop.hc": shopFile,
      "hosts/hostc.lock": JSON.stringify({ ...theirs, hosts: { ...theirs.hosts, ...ours.hosts } }),
      ssh_config: `${routes.join("")}Host *\n  ProxyCommand false\n`,
    });
  });
  afterAll(() => Promise.all([web?.vm.stop(), shop?.vm.stop()]));

  it("reboots none with a passphrase that would not unlock them", async () => {
    const before = boots();
    const { stderr, outcomes } = await reboot("not the one");
    expect(stderr).toContain("the declared passphrase does not open its root");
    expect([outcomes, boots()]).toEqual([["refused", "refused"], before]);
  });

  it("stops at the first that is not healthy afterwards", async () => {
    const [first, second] = boots();
    await shop.vm.must("touch /run/since-boot");
    const check = 'health.warm { command = ["test", "-e", "/run/since-boot"], timeout = 1s }';
    writeFiles(web.subject.folder, { "hosts/shop.hc": shopFile + check });
    const { stderr, outcomes } = await reboot();
    expect(stderr).toContain("it is back, but the health check warm fails");
    expect([outcomes, boots()]).toEqual([
      ["failed", "skipped"],
      [first + 1, second],
    ]);
    writeFiles(web.subject.folder, { "hosts/shop.hc": shopFile });
  });

  it("unlocks each, and takes the second down only when the first is back", async () => {
    const [first, second] = boots();
    const { stderr, outcomes } = await reboot();
    expect([outcomes, boots()], stderr).toEqual([
      ["rebooted", "rebooted"],
      [first + 1, second + 1],
    ]);
    expect(stderr).toMatch(/shop: wait for its health\n(.*\n)*web: reboot\n/);
    expect(await shop.vm.must("hostname; systemctl is-active site")).toBe("shop\nactive\n");
  });
});
