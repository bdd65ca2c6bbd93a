import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { waitFor, whyNoMachines } from "../lab/index.ts";
import { startInstalled } from "../support/checkpoint.ts";
import type { Site } from "../support/installed.ts";
import { greeter, Publisher } from "../support/publisher.ts";

describe.skipIf(whyNoMachines())("updates of an encrypted host with a fresh root", () => {
  let site: Site;
  let publisher: Publisher;
  const update = async () => (await site.vm.run("systemctl start hostc-update")).status;
  const state = () => site.vm.must("/usr/libexec/hostc/updates/main state");
  const greeted = async () => (await site.vm.must("cat /run/greeted; greet")).split("\n", 2);
  const generation = async () => Number(await site.vm.must("cat /persist/hostc/boot/default"));
  const configure = (more = "") =>
    site.configure(`${publisher.source}
packages = ["greeter"]
updates.automatic { enable = true, schedule = "yearly" }
health.greets { command = ["greet"], timeout = 5s }
${more}`);

  beforeAll(async () => {
    site = await startInstalled();
    publisher = new Publisher(site.vm, "/persist/published");
    await publisher.publish(greeter("1"));
    configure();
    await site.must("apply", "--yes");
  });
  beforeEach(({ onTestFailed }) =>
    onTestFailed(async () => console.log((await site.vm.run("journalctl -n 70 -o cat -u 'hostc-update*'")).stdout)),
  );
  afterAll(() => site?.vm.stop());

  it("downloads a package once, and upgrades both the running root and a new generation", async () => {
    const before = await generation();
    await publisher.publish(greeter("2", undefined, { security: true }));
    const { host } = await site.must("apply", "--yes", "--upgrade");
    expect(host.changes).toMatchObject([
      { name: "greeter", details: ["1 → 2, a security fix"] },
      { kind: "generation" },
    ]);
    expect(await site.vm.must("journalctl -u published | grep -c 'url:/greeter_[12].deb'")).toBe("2\n");
    expect(await greeted()).toEqual(["2", "2"]);
    expect((await site.must("generations", "--diff", `${before}`)).host.packages).toEqual([
      { name: "greeter", from: "1", to: "2" },
    ]);
  });

  it("is due for a reboot after a rollback, whose packages have not returned yet", async () => {
    const [newest, waiting] = [await generation(), async () => (await site.must("updates")).host.rebootReasons];
    expect(await waiting()).toEqual([]);
    await site.must("rollback", "--yes");
    expect(await waiting()).toEqual([`generation ${newest - 1} waits`]);
    await site.must("rollback", "--yes", "--to", `${newest}`);
  });

  it("undoes an automatic update that breaks a service, and does not try it again", async () => {
    const before = await generation();
    await publisher.publish(greeter("3", "exit 1 # broken", { files: { "usr/share/greeter/new": "" } }));
    expect(await update()).toBe(1);
    expect(await state()).toMatch(
      /failed after the update, greeter.service has failed; the health check greets fails, so it was undone/,
    );
    expect(await greeted()).toEqual(["2", "2"]);
    await site.vm.must("systemctl is-active greeter; test ! -e /usr/share/greeter; dpkg --verify greeter");
    expect([await generation(), await publisher.versions("greeter")]).toEqual([before, ["greeter 2"]]);
    expect(await update()).toBe(1);
    expect(await state()).toContain("these did harm before");
  });

  it("keeps an automatic update through `hostc reboot`, which asks before it erases data", async () => {
    const postinst = `${greeter("4").files["DEBIAN/postinst"]}id greeter || useradd --system greeter\n`;
    await publisher.publish(greeter("4", undefined, { files: { "DEBIAN/postinst": postinst } }));
    expect(await update()).toBe(0);
    const account = await site.vm.must("id greeter; mkdir /opt/notes; echo dear >/opt/notes/diary");
    expect((await site.run("reboot", "--yes")).stderr).toContain("a reboot erases the data in /opt/notes/");
    expect((await site.must("reboot", "--yes", "--consent", "unpersisted:web")).host.outcome).toBe("rebooted");
    expect(await greeted()).toEqual(["4", "4"]);
    expect(await site.vm.must("id greeter; test ! -e /var/lib/hostc-updates/unproven")).toBe(account);
    await publisher.publish();
    expect((await site.must("plan", "--upgrade")).host).toMatchObject({ changes: [], notes: [] });
  });

  it("leaves a generation whose update fails only after a boot", async () => {
    const before = await generation();
    await publisher.publish(greeter("5", "[ -e /run/since-boot ] && echo 5"));
    await site.vm.must("touch /run/since-boot");
    expect(await update()).toBe(0);
    const { stderr } = await site.run("reboot", "--yes");
    expect(stderr).toContain(`it has given up generation ${before + 1}`);
    expect(await state()).toContain(`so generation ${before} boots instead`);
    // It would wait for its passphrase, so it does not reboot by itself.
    expect(await site.vm.must("/usr/libexec/hostc/updates/main reboot")).toContain(
      "the host would wait for its passphrase",
    );
    expect((await site.must("reboot", "--yes", "--if-needed")).host).toEqual({
      outcome: "rebooted",
      reasons: [`generation ${before} waits`],
    });
    await waitFor("the service", async () => (await greeted())[0] === "4");
    const { problems } = (await site.run("status")).json;
    expect(problems.filter(({ kind }) => kind === "update")).toHaveLength(1);
  });

  it("on a lasting root, undoes a bad update and keeps a good one through a reboot", async () => {
    configure("impermanence { enable = force false, save = force {}, users = force {} }");
    await site.must("apply", "--yes");
    const before = await generation();
    await publisher.publish(greeter("6", "exit 1 # broken"));
    expect([await update(), await greeted(), await generation()]).toEqual([1, ["4", "4"], before]);
    expect(await state()).toContain("so it was undone");
    await publisher.publish(greeter("7"));
    expect([await update(), await generation()]).toEqual([0, before + 1]);
    await site.vm.must("echo dear >/var/lib/diary");
    await site.must("reboot", "--yes");
    expect([await greeted(), await site.vm.must("cat /var/lib/diary")]).toEqual([["7", "7"], "dear\n"]);
  });
});
