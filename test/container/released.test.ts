import { createHash, randomBytes } from "node:crypto";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { bin, Subject, sshFlags, writeFiles } from "../support/hostc.ts";
import { firstRelease, releasedProgram, whyNoRelease } from "../support/release.ts";

const big = randomBytes(400_000);
const first = `packages = ["hello"]
users.ada.groups = ["adm"]
files."/bin/tool".source = "big"
files."/etc/issue.net".text = "ours"
files."/etc/link".link = "issue"
files."/etc/token".secret = secret("env:TOKEN")
systemd.services.app { command = ["/usr/bin/sleep", "infinity"], wantedBy = ["multi-user.target"] }
systemd.timers.apt-daily.enable = false
tasks.mark { unless = "test -e /etc/mark", run = "touch /etc/mark", undo = "rm /etc/mark" }`;
const second = first.replace('source = "big"', 'text = "small"').replace('"hello"', '"sl"');

const observed = `sha256sum /usr/bin/tool /etc/issue.net /etc/token; readlink /etc/link; ls /etc/mark /usr/bin/hello /usr/games/sl
id ada; systemctl is-active app apt-daily.timer; systemctl is-enabled apt-daily.timer`;

describe.skipIf(whyNoContainers() ?? whyNoRelease(firstRelease))("a host that the first release has managed", () => {
  let guest: Container;
  let box: Subject;
  const states: string[] = [];
  const state = async () => (await guest.run(observed)).stdout;

  beforeAll(async () => {
    guest = await startContainer();
    box = new Subject(sshFlags(guest));
    box.env = { TOKEN: "t" };
    box.program = await releasedProgram(firstRelease);
    writeFiles(box.folder, { big });
    states.push(await state());
    for (const source of [first, second]) {
      await box.must(["apply", "--yes"], source);
      states.push(await state());
    }
    box.program = bin;
  });
  afterAll(() => guest?.stop());

  it("has nothing to change", async () => {
    expect(await box.apply()).toMatchObject({ summary: [], notes: [] });
  });

  it("rolls back to a generation of that release", async () => {
    const { stderr } = await box.must(["rollback", "--yes", "--to", "1"]);
    expect([await state(), stderr.includes("edited")]).toEqual([states[1], false]);
    expect(states[1]).toContain(createHash("sha256").update(big).digest("hex"));
  });

  it("goes back to how that release had found it", async () => {
    await box.apply("");
    expect(await state()).toBe(states[0]);
  });
});
