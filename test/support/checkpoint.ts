// An installed host that is made once and kept, so that a test starts from a copy of it.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { cached, check, type Vm, type VmOptions, vmImage } from "../lab/index.ts";
import { repository, sshFlags } from "./hostc.ts";
import { inLab, Site } from "./installed.ts";
import { releasedProgram } from "./release.ts";

/** In seconds. Short enough for a test to outwait, and long enough for an emulated boot. */
export const bootDeadline = 150;

const disks = [
  { serial: "sys", size: "6G" },
  { serial: "a", size: "512M" },
  { serial: "b", size: "512M" },
];

// Under emulation, compiling AppArmor's profiles would take a fifth of each boot.
const fitting = (vm: Vm) => `zfsRoot { disks = force ["${vm.device("sys")}"], bootDeadline = ${bootDeadline}s }
boot.kernelParams = ["systemd.mask=apparmor.service"]`;

/** Everything that an install's result depends on, as the files are now. */
function productFingerprint() {
  const script =
    "find modules generators target applier operations hosts -type f -print0 | sort -z | xargs -0 cat | sha256sum";
  return check(["sh", "-c", script], { cwd: repository });
}

/**
 * hosts/web.hc on one LUKS disk, with a fresh root, unlocked and up. The disks `a` and `b` are blank. With `release`,
 * that commit has installed it; the site itself runs today's hostc.
 */
export async function startInstalled({ release, ...options }: Omit<VmOptions, "release"> & { release?: string } = {}) {
  // While working on one script, HOSTC_CHECKPOINT=NAME keeps a checkpoint across edits. The test then has to apply first.
  const product = release ?? process.env.HOSTC_CHECKPOINT ?? (await productFingerprint());
  const { keys } = await vmImage({});
  const inputs = [product, keys, disks, inLab, bootDeadline];
  const switchedOff = await cached("checkpoint", inputs, async (folder) => {
    const site = await Site.start("web", { disks }, fitting);
    try {
      if (release) site.subject.program = await releasedProgram(release);
      await site.install();
      await site.vm.saveCheckpoint(folder);
      copyFileSync(site.lockFile, join(folder, "hostc.lock"));
    } catch (error) {
      site.showConsole();
      throw error;
    } finally {
      await site.vm.stop();
    }
  });
  const from = async (checkpoint: string, more: VmOptions) => {
    const site = await Site.start("web", { disks, ...more, checkpoint }, fitting);
    copyFileSync(join(switchedOff, "hostc.lock"), site.lockFile);
    site.subject.flags = [...sshFlags(site.vm, "admin"), "--with", "test.hc"];
    if (checkpoint === switchedOff) await site.must("unlock");
    await site.vm.waitForSsh();
    return site;
  };
  // Saved memory fits only the hardware that it came from.
  if (Object.keys(options).some((option) => option !== "packages")) return from(switchedOff, options);
  const running = await cached("checkpoint-running", switchedOff, async (folder) => {
    const { vm } = await from(switchedOff, {});
    await vm.saveCheckpoint(folder, { running: true }).finally(() => vm.stop());
  });
  return from(running, options);
}
