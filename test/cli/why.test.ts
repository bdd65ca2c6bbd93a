import { expect, it } from "vitest";
import { hostc, scratchFolder } from "../support/hostc.ts";

const cwd = scratchFolder({
  "common/base.hc": `option web: bool = false
option level: int = 1
time.zone = default "Europe/Berlin"
packages = ["curl"]
when config.web {
  packages = ["nginx"]
  time.zone = force "Asia/Tokyo"
}
files."/etc/motd" { text = default "base", mode = "0600" }
users.ada.uid = 1000`,
  "a.hc": `import "common/base.hc"
web = false
level = 2
time.zone = "UTC"
files."/etc/motd".text = "level \${config.level}"
users = force { bob { sudo = true }, eve {} }
systemd.mounts."/mnt/a-b" { what = "tmpfs", type = "tmpfs" }
systemd.services.site.command = ["/bin/true"]
files."/etc/cups.conf" { text = "", reload = ["cups"] }`,
});
const why = (word: string, ...more: string[]) => hostc(["why", "a.hc", word, ...more], { cwd });

it("explains options, paths, packages and units", async () => {
  const words = [
    ...["time.zone", "level", "users.ada.uid", "/etc/motd", "/etc/sudoers.d/hostc-bob", "/etc/sudoers.d/hostc-eve"],
    ...["curl", "nginx", "tzdata", "site.service", "/etc/systemd/system/mnt-a\\x2db.mount", "locale"],
  ];
  let text = "";
  for (const word of words) text += `$ ${word}\n${(await why(word)).stdout}\n`;
  await expect(text.replace(/(<hostc>\S+):\d+/g, "$1")).toMatchFileSnapshot("golden/why.txt");
});

it("gives the same as JSON", async () => {
  const [{ value, definitions }] = JSON.parse((await why("time.zone", "--json")).stdout).reasons;
  expect([value, ...definitions.map(({ status, span }) => `${status} ${span.file}:${span.line}`)]).toEqual([
    '"UTC"',
    "won a.hc:4",
    "lost common/base.hc:3",
    "inactive common/base.hc:7",
  ]);
});

it.each([
  ["time.zon", "did you mean `time.zone`"],
  ["/etc/nothing", "manages no path"],
  ["nothing.service", "has no unit `nothing.service`"],
  ["ssh.timer", "has no unit `ssh.timer`"],
  ["stie.service", "did you mean `site.service`"],
  ["site.timer", "did you mean `site.service`"],
  ["python3.11", "no option, package or unit `python3.11`"],
  ["tim.zone", "did you mean `time`"],
  ["crul", "did you mean `curl`"],
  ["/etc/mtod", "did you mean `/etc/motd`"],
  ["nothing", "no option, package or unit"],
])("says that there is no %s", async (word, message) => {
  expect(await why(word)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});

it("finds a packaged unit by the file that reloads it", async () => {
  expect(JSON.parse((await why("cups.service", "--json")).stdout).answer).toBe("cups.service comes from a.hc:9");
});

it("says what the unit of a deferred backup waits for", async () => {
  const { stdout } = await hostc(["why", "hosts/nas.hc", "syncoid-backup-web-zroot-save.timer"]);
  expect(stdout).toMatch(
    /^\S+ is deferred, with the backup of web:zroot\/save to nas: hostc.lock has no host key of web/,
  );
  const elsewhere = await hostc(["why", "hosts/nas.hc", "syncoid-backup-nas-tank-photos.timer"]);
  expect(elsewhere.stderr).toContain("nas has no unit");
});
