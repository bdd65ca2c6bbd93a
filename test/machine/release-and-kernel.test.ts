import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { findMirror } from "../lab/mirror.ts";
import { PrebuiltZfs, trixieBase } from "../support/dkms.ts";
import { literal } from "../support/hostc.ts";
import { Site } from "../support/installed.ts";

const hours = 3_600_000;
const pointRelease = `apt.pins.kernel { packages = ["linux-image-amd64", "linux-headers-amd64"], pin = "release n=trixie", priority = 600 }`;

// An emulated processor takes minutes over each of these.
const unneeded = [
  ...["doc", "man", "locale"].map((name) => `/usr/share/${name}/*`),
  ...[
    "sound",
    ...["gpu", "media", "net/wireless", "staging", "infiniband", "iio", "comedi"].map((name) => `drivers/${name}`),
  ].map((name) => `*/lib/modules/*/kernel/${name}/*`),
];
const dpkgSettings = ["force-unsafe-io", ...unneeded.map((pattern) => `path-exclude=${pattern}`), ""].join("\n");

describe.skipIf(whyNoMachines())("an encrypted Debian 12 with a fresh root, and Debian's own mirror", () => {
  const zfs = new PrebuiltZfs();
  let site: Site;
  let kernels: { bookworm: string; trixie: string; fixed: string };
  let features: string;
  const configure = (release: string, more = "") => site.configure(`host.release = "${release}"\n${more}`);
  const running = async () => (await site.vm.must(". /etc/os-release; echo $VERSION_CODENAME $(uname -r)")).trim();
  const generation = async () => Number(await site.vm.must("cat /persist/hostc/boot/default"));
  const poolFeatures = () =>
    site.vm.must("zpool get -H -o property,value all zroot | grep '^feature@' | grep -v disabled | cut -f 1");
  const served = () => site.vm.must("busybox wget -q -O - http://127.0.0.1:8080/diary");
  const reboot = async () => expect((await site.must("reboot", "--yes", "--if-needed")).host.outcome).toBe("rebooted");
  const isSound = async () => {
    expect(
      await site.vm.must("dpkg --audit; systemctl --failed --no-legend; zpool status -x | grep -i error: || :"),
    ).toBe("");
    expect((await site.must("plan")).host).toMatchObject({ changes: [], refused: [] });
  };

  beforeAll(async () => {
    const { settings } = await findMirror("trixie");
    const options = { disks: [{ serial: "sys", size: "16G" }], network: { mirror: true }, services: [zfs.service] };
    site = await Site.start(
      "web",
      options,
      (vm) => `zfsRoot.disks = force ["${vm.device("sys")}"]
${zfs.settings}
files."/etc/apt/apt.conf.d/50lab".text = ${literal(`${settings.join("\n")}\n`)}
files."/etc/dpkg/dpkg.cfg.d/lab".text = ${literal(dpkgSettings)}
files."/etc/initramfs-tools/conf.d/lab".text = "COMPRESSLEVEL=1\\n"
updates.automatic { enable = true, schedule = "yearly" }`,
    );
    configure("bookworm");
    await site.install();
    const bookworm = (await site.vm.must("echo 12 >/srv/site/diary; uname -r")).trim();
    kernels = { bookworm, trixie: await zfs.offerPointRelease(), fixed: (await trixieBase()).kernel };
    features = await poolFeatures();
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("makes a generation of Debian 13, and runs on as it was", { timeout: 2 * hours }, async () => {
    const before = await generation();
    configure("trixie", pointRelease);
    const { host } = await site.must("apply", "--yes");
    expect(host.changes).toContainEqual(expect.objectContaining({ kind: "release", name: "trixie" }));
    expect([await generation(), await running()]).toEqual([before + 1, `bookworm ${kernels.bookworm}`]);
    expect((await site.must("plan")).host.changes).toEqual([]);
  });

  it("boots that, with its data and the same pool features", async () => {
    await reboot();
    expect(await running()).toBe(`trixie ${kernels.trixie}`);
    expect(await site.vm.must("zfs version")).toMatch(/^zfs-(2\.3\.\d+).*\nzfs-kmod-\1/);
    await site.vm.must("echo 13 >>/srv/site/diary");
    expect([await served(), await poolFeatures()]).toEqual(["12\n13\n", features]);
    await isSound();
  });

  it("makes no generation of a new kernel for which ZFS does not build", async ({ skip }) => {
    skip(kernels.fixed === kernels.trixie, "no kernel has come out since the point release");
    configure("trixie");
    await site.must("apply", "--yes");
    const before = await generation();
    expect((await site.must("updates")).host.packages).toContainEqual(
      expect.objectContaining({ name: "linux-image-amd64", security: true }),
    );
    expect((await site.vm.run("systemctl start hostc-update")).status).toBe(1);
    expect(await site.vm.must("journalctl -u hostc-update")).toContain("Bad return status for module build");
    expect((await site.run("status")).json.problems).toContainEqual(expect.objectContaining({ kind: "update" }));
    expect([await generation(), (await site.must("updates")).host.rebootReasons]).toEqual([before, []]);
  });

  it("takes that kernel once ZFS builds, and boots it", async ({ skip }) => {
    skip(kernels.fixed === kernels.trixie, "no kernel has come out since the point release");
    await zfs.offerSecurityUpdate();
    await site.must("apply", "--yes", "--upgrade");
    expect((await site.must("updates")).host).toMatchObject({
      packages: [],
      rebootReasons: [`Linux ${kernels.fixed} waits, and ${kernels.trixie} runs`],
    });
    await reboot();
    expect([await running(), await served()]).toEqual([`trixie ${kernels.fixed}`, "12\n13\n"]);
    expect((await site.must("generations")).host.generations[0]).toMatchObject({ status: "good", bootFiles: "good" });
    await isSound();
  });

  it("goes back to Debian 12, with what was written meanwhile", async () => {
    await site.must("rollback", "--yes", "--to", "1", "--next-boot");
    await reboot();
    configure("bookworm");
    expect([await running(), await served()]).toEqual([`bookworm ${kernels.bookworm}`, "12\n13\n"]);
    await isSound();
  });
});
