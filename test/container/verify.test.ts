import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { releases, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, scratchFolder } from "../support/hostc.ts";

describe.skipIf(whyNoContainers()).each(releases)("systemd-analyze verify on %s", (release) => {
  it("accepts the units of every example host, with their programs installed", async () => {
    const out = scratchFolder();
    await hostc(["build", "hosts", "--out", out]);
    const guest = await startContainer({ release, packages: ["zfsutils-linux"] });
    onTestFinished(guest.stop);
    await guest.must("apt-get update; apt-get install -y --no-install-recommends busybox sanoid zfsutils-linux");
    for (const host of ["nas", "vault", "web"]) {
      const tree = join(out, host, "root");
      cpSync(tree, join(guest.root, "srv", host), { recursive: true, verbatimSymlinks: true });
      const units = readdirSync(join(tree, "etc/systemd/system")).filter((name) =>
        /\.(service|timer|mount|swap)$/.test(name),
      );
      expect(units.length).toBeGreaterThan(0);
      const result = await guest.run(`if [ -d /srv/${host}/usr ]; then cp -r /srv/${host}/usr /; fi
cd /srv/${host}/etc/systemd/system
SYSTEMD_UNIT_PATH=$PWD: systemd-analyze verify --man=no multi-user.target ${units.map((name) => `'${name}'`).join(" ")}`);
      expect(result, host).toEqual({ status: 0, stdout: "", stderr: "" });
    }
  });
});
