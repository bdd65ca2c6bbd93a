import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, waitFor, whyNoContainers } from "../lab/index.ts";
import { cutAt } from "../support/cut.ts";
import { hostc, Subject, sshFlags, writeFiles } from "../support/hostc.ts";

const seed = 20261221;
const minutes = 60_000;

const before = `users.old {}
files."/etc/t/changed" { text = "old", restart = ["app"] }
files."/etc/t/dropped".text = "old"
files."/etc/t/turned".text = "old"
systemd.services.app { command = ["/usr/bin/sleep", "infinity"], wantedBy = ["multi-user.target"] }`;

const after = `packages = ["hello"]
users.new.groups = ["adm"]
files."/etc/t/changed" { text = "new", owner = "new", restart = ["app"] }
files."/etc/t/turned/added".secret = secret("env:S")
files."/etc/issue.net".text = "new"
tasks.mark { unless = "test -e /etc/mark", run = "touch /etc/mark", undo = "rm -f /etc/mark" }
systemd.services.app { command = ["/bin/sh", "-c", "cp /etc/t/changed /run/seen; exec sleep infinity"], wantedBy = ["multi-user.target"] }`;

/** All that these configs manage. Ids are left out, since one is never given out twice. */
const managed = `cd /etc; find t issue.net mark systemd/system -name 'hostc-way-back*' -o -printf '%p %y %u:%g %m %l\\n' 2>/dev/null | sort
find t issue.net systemd/system -type f ! -name 'hostc-way-back*' -exec sha256sum {} + 2>/dev/null | sort; find /etc -name '.hostc*'
cut -d : -f 1,6,7 passwd | sort; cut -d : -f 1,4 group | sort; command -v hello; systemctl is-active app other`;

describe.skipIf(whyNoContainers())("a run that is cut short", () => {
  let guest: Container;
  let box: Subject;
  const state = async () => (await guest.run(managed)).stdout;
  const set = (source: string) => box.must(["apply", "--yes", "--no-way-back"], source);

  beforeAll(async () => {
    guest = await startContainer();
    box = new Subject(sshFlags(guest));
    box.env = { S: "new" };
  });
  afterAll(() => guest?.stop());

  it("at any step leaves whole files, and the next run reaches the declared state", {
    timeout: 15 * minutes,
  }, async () => {
    // The first run of each has more steps than any later one.
    for (const source of [before, after, before]) await set(source);
    const old = await state();
    await box.apply(after);
    const wanted = await state();
    const steps = Number(await guest.must("grep -c '^== step' /var/lib/hostc/journal")) - 1;
    expect(steps).toBeGreaterThan(20);

    // Whether the controller dies too, and whether the user then wants the new config or the old.
    const choices = fc.sample(fc.record({ controller: fc.boolean(), goesOn: fc.boolean() }), { seed, numRuns: steps });
    let now = after;
    for (const [step, { controller, goesOn }] of choices.entries()) {
      if (now !== before) await set(before);
      writeFiles(box.folder, { "box.hc": after });
      const env = { ...box.env, ...cutAt(step, "kill -KILL 0", { controller }) };
      const cut = await hostc(["apply", "box.hc", ...box.flags, "--yes"], { cwd: box.folder, env });
      expect(cut.status, `step ${step}: ${cut.stderr}`).not.toBe(0);
      const files = (
        await guest.run("cd /etc/t; for f in changed dropped turned turned/added; do cat $f && echo; done")
      ).stdout;
      expect(files, `step ${step}`).toMatch(controller ? /^((old|new)\n)+$/ : /^(old\n){3}$/);

      now = goesOn ? after : before;
      await box.must(["apply", "--yes"], now);
      expect(await state(), `step ${step}`).toBe(goesOn ? wanted : old);
      if (goesOn) expect(await guest.must("cat /run/seen; rm /run/seen"), `step ${step}`).toBe("new");
      expect(await guest.must("ls -A /var/lib/hostc/way-back 2>/dev/null || :"), `step ${step}`).toBe("");
    }
  });

  it.each([
    ["the files' disk", "/etc/t"],
    ["the disk of hostc's own state", "/var/lib/hostc"],
  ])("by %s filling up changes nothing", async (_, place) => {
    const source = (text: string) =>
      `files."/etc/t/a".text = "${text}"\nfiles."/etc/t/big".text = "${text.repeat(100_000)}"`;
    await set(source("1"));
    await guest.must(`cp -a ${place} /run/copy; mount -t tmpfs -o size=4M,mode=755 tmpfs ${place}; cp -aT /run/copy ${place}
rm -r /run/copy; head -c 50K /dev/zero > ${place}/room; cat /dev/zero > ${place}/filler || :; rm ${place}/room`);
    const was = await guest.must("sha256sum /etc/t/[ab]*; ls -A /etc/t");
    expect((await box.tryApply(source("2"))).stderr).toContain("No space left on device");
    expect(await guest.must("sha256sum /etc/t/[ab]*; ls -A /etc/t")).toBe(was);
    await guest.must(`rm ${place}/filler`);
    await box.apply();
    await set("");
    await guest.must(
      `systemctl stop hostc-way-back; cp -a ${place} /run/copy; umount ${place}; rm -r ${place}; mv /run/copy ${place}`,
    );
  });

  it("is never interleaved with another, up to its confirmation", async () => {
    const source = (name: string) => `files."/etc/t/who".text = "${name}"
tasks.log { unless = "grep -qs ${name} /run/order || exit 1", run = "echo ${name} begins >> /run/order; sleep 1" }
health.log.command = ["/bin/sh", "-c", "sleep 1; echo $(cat /etc/t/who) ends >> /run/order"]`;
    const runs = await Promise.all(["a1", "b2"].map((name) => new Subject(box.flags).tryApply(source(name))));
    for (const { status, stderr } of runs) expect(status, stderr).toBe(0);
    expect(await guest.must("cat /run/order")).toMatch(/^(a1|b2) begins\n\1 ends\n(a1|b2) begins\n\2 ends\n$/);
  });

  it("waits for whoever holds apt's lock", async () => {
    await set("");
    await guest.must(`printf '%s\\n' 'DPkg::Pre-Invoke { "touch /run/holds; sleep 6"; };' > /run/slow.conf
systemd-run -q apt-get -c /run/slow.conf -y install sl`);
    await waitFor("apt to hold its lock", async () => (await guest.run("test -e /run/holds")).status === 0);
    await box.apply('packages = ["hello"]');
    await guest.must("hello; test -x /usr/games/sl");
  });
});
