import { describe, expect, it, onTestFinished } from "vitest";
import { releases, startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

// Each notes the directories, all of them open to everyone, in which it can write.
const service = (name: string, fields: string) => `systemd.services.${name} {
  command = ["/bin/sh", "-c", 'for d in /srv/open /home/open "$STATE_DIRECTORY"; do touch "$d/$0" && echo "$d"; done >"$STATE_DIRECTORY/wrote"', "${name}"]
  wantedBy = ["multi-user.target"]
  service { Type = "oneshot", RemainAfterExit = true, StateDirectory = "${name}" }
  ${fields}
}\n`;

describe.skipIf(whyNoContainers()).each(releases)("`harden` on %s", (release) => {
  it("confines a service, and systemd-analyze rates that OK", async () => {
    const guest = await startContainer({ release });
    onTestFinished(guest.stop);
    await guest.must("mkdir -m 777 /srv/open /home/open");
    await new Subject(sshFlags(guest)).apply(
      service("plain", "") + service("root", "harden = true") + service("user", 'harden = true, user = "tester"'),
    );
    const rating = async (name: string) =>
      /exposure level for \S+ (.*)/.exec(await guest.must(`systemd-analyze security ${name}`))?.[1];

    expect(await rating("plain")).toContain("UNSAFE");
    expect(await guest.must("cat /var/lib/plain/wrote")).toBe("/srv/open\n/home/open\n/var/lib/plain\n");
    for (const name of ["root", "user"]) {
      expect(await rating(name), name).toMatch(/ (OK|SAFE|PERFECT) /);
      expect(await guest.must(`cat /var/lib/${name}/wrote`)).toBe(`/var/lib/${name}\n`);
    }
  });
});
