import { describe, expect, it, onTestFinished } from "vitest";
import { startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

async function start(packages?: string[]) {
  const guest = await startContainer({ packages });
  onTestFinished(guest.stop);
  return { guest, box: new Subject(sshFlags(guest)) };
}

describe.skipIf(whyNoContainers())("everyday files", () => {
  it("replaces nginx's default site in one run, and undoes all that came with a broken one", async () => {
    const { guest, box } = await start(["nginx"]);
    const site = (text: string) => `packages = ["nginx", "curl"]
files."/etc/nginx/sites-enabled/default" { absent = true, reload = ["nginx"] }
files."/etc/nginx/sites-enabled/site" { text = "server { listen 80 default_server; ${text}; }", validateInPlace = ["nginx", "-t"], reload = ["nginx"] }\n`;
    await box.apply(site("return 200 hello"));
    const before = await guest.must("cat /etc/issue /etc/profile");
    const more =
      'files."/etc/issue".absent = true\nfiles."/etc/profile".lines = ["# ours"]\nfiles."/etc/seed" { text = "x", once = true }\n';
    const { stderr } = await box.tryApply(site("nonsense") + more);
    expect(stderr).toMatch(
      /cannot run task validate with nginx -t.*unknown directive "nonsense".*has undone this run/s,
    );
    expect(await guest.must("test ! -e /etc/seed; cat /etc/issue /etc/profile; curl -s 127.0.0.1")).toBe(
      `${before}hello`,
    );
    await box.apply(site("return 200 hello") + more);
    await box.must(["rollback", "--yes"]);
    expect(await guest.must("test ! -e /etc/seed; cat /etc/issue /etc/profile")).toBe(before);
  });

  it("starts a service from a path unit, and keeps a package out until that leaves the config", async () => {
    const { guest, box } = await start();
    await guest.must("apt-get update -q; apt-get install -qy hello");
    const watcher = `systemd.paths.inbox.notEmpty = ["/srv/in box"]
directories."/srv/in box" {}
systemd.services.inbox { command = ["/bin/mv", "/srv/in box/letter", "/srv/read"], service.Type = "oneshot" }\n`;
    expect((await box.apply(`${watcher}apt.absent = ["hello", "sl"]`)).summary).toContain("remove package hello");
    await guest.must("command -v hello && exit 1; echo hi >/srv/letter; mv /srv/letter '/srv/in box'");
    await expect.poll(async () => (await guest.run("cat /srv/read")).stdout).toBe("hi\n");
    expect((await box.run(["plan"], 'apt.absent = ["openssh-client"]')).stderr).toMatch(
      /would also change .*openssh-server/,
    );
    expect((await box.apply("")).summary).toEqual(
      expect.arrayContaining(["restore package hello", "stop unit inbox.path"]),
    );
    expect(await guest.must("hello; ! command -v sl")).toBe("Hello, world!\n");
  });
});
