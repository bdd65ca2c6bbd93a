import { describe, expect, it, onTestFinished } from "vitest";
import { startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

// In a container, because DKMS compiles there at full speed. The module is for Debian's kernel, so it cannot load.
describe.skipIf(whyNoContainers())("a Debian without ZFS", () => {
  it("gets ZFS installed and compiled, and is told when the running kernel cannot have it", async () => {
    const guest = await startContainer({ packages: ["zfs-dkms", "zfsutils-linux", "zfs-zed", "linux-headers-amd64"] });
    onTestFinished(guest.stop);
    await guest.must("apt-get update; apt-get install -y --no-install-recommends linux-headers-amd64");
    const { summary, stderr } = await new Subject(sshFlags(guest)).tryApply("pools.tank {}");
    expect(summary).toEqual(expect.arrayContaining(["create package zfs-dkms", "create package zfsutils-linux"]));
    expect(await guest.must("ls /lib/modules/*/updates/dkms")).toContain("zfs.ko");
    expect(stderr).toContain("headers");
  });
});
