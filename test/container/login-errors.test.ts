import { expect, it, onTestFinished } from "vitest";
import { startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, scratchFolder, sshFlags } from "../support/hostc.ts";

it.skipIf(whyNoContainers())("tells a refused key from a refusal of sudo, whatever the banner says", async () => {
  const guest = await startContainer();
  onTestFinished(guest.stop);
  await guest.must(`printf 'Use sudo with care.\\nsudo: every command is logged\\n' >/etc/banner
    echo 'Banner /etc/banner' >/etc/ssh/sshd_config.d/banner.conf
    useradd -m keyless; useradd -m plain; cp -r ~tester/.ssh ~plain/; chown -R plain ~plain; usermod -p '*' plain
    systemctl restart ssh`);
  const cwd = scratchFolder({ "box.hc": "" });
  const planAs = async (user: string) => {
    const { stdout, stderr } = await hostc(["plan", "box.hc", ...sshFlags(guest, user)], { cwd });
    return stdout + stderr;
  };

  expect(await planAs("keyless")).toMatch(/cannot connect to .*Use sudo.*Permission denied.*authorized keys/s);
  expect(await planAs("plain")).toMatch(/cannot get root rights on .*a password is required/s);
  await guest.must("mv /usr/bin/sudo /root/");
  expect(await planAs("plain")).toMatch(/cannot get root rights on .*sudo: not found/s);
  await guest.must("usermod -s /usr/sbin/nologin plain");
  expect(await planAs("plain")).toContain("cannot connect to");
});
