import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import type { System } from "../../../generators/system/index.ts";
import { named, scratch, systemOf } from "../../generators/harness.ts";
import {
  disk,
  exampleFleet,
  lockFor,
  systemIn,
  unitLines,
  unitsLike,
  zfsRoot,
} from "../../generators/storage/fleet.ts";
import { missingTool } from "../../lab/index.ts";

const luks = (name: string, fields: string) =>
  `type = "luks", name = "${name}", passphrase = secret("env:P"), ${fields}`;

const everything = `
  ${disk("a", luks("a-1", 'content { type = "filesystem", mountpoint = "/srv/pool/a b" }'))}
  ${disk("b", luks("b", 'content { type = "zfs", pool = "tank" }'))}
  ${disk("c", luks("c", 'storeKey = false, content { type = "filesystem", mountpoint = "/srv/c" }'))}
  ${disk("d", 'type = "swap", randomKey = true')}
  ${disk("e", 'type = "swap", options = ["pri=1"]')}
  pools.tank {}
  datasets."tank/a" { mountpoint = "/srv/pool", encryption.passphrase = secret("env:P") }`;

/** The order among ZFS's own units, as zfsutils-linux declares it. */
const early = "[Unit]\nDefaultDependencies=no\n";
const oneshot = "[Service]\nType=oneshot\nExecStart=/bin/true\n";
const zfsUnits = {
  "zfs.target": "[Unit]\nWants=zfs-import.target zfs-mount.service\n",
  "zfs-import.target": "[Unit]\nWants=zfs-import-cache.service\n",
  "zfs-load-module.service": `${early}After=cryptsetup.target systemd-remount-fs.service\n${oneshot}`,
  "zfs-import-cache.service": `${early}After=zfs-load-module.service\nBefore=zfs-import.target\n${oneshot}`,
  "zfs-mount.service": `${early}After=zfs-import.target\nBefore=local-fs.target\n${oneshot}`,
};

/** What systemd says about each of the host's units, and about a whole boot with them. */
function verify(system: System): string {
  const root = scratch();
  const place = (path: string) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  const packaged = "/usr/lib/systemd/system";
  cpSync(existsSync(packaged) ? packaged : "/lib/systemd/system", place(packaged), {
    recursive: true,
    verbatimSymlinks: true,
  });
  symlinkSync("usr/lib", place("/lib"));
  for (const [name, text] of Object.entries(zfsUnits)) writeFileSync(place(`${packaged}/${name}`), text);
  symlinkSync(`${packaged}/zfs.target`, place("/etc/systemd/system/multi-user.target.wants/zfs.target"));
  for (const path of ["/usr/sbin/cryptsetup", "/usr/sbin/syncoid", "/usr/bin/busybox", "/bin/true"]) {
    writeFileSync(place(path), "", { mode: 0o755 });
  }
  for (const { path, content, mode } of system.files) {
    if ("text" in content) writeFileSync(place(path), content.text, { mode: Number.parseInt(mode, 8) });
  }
  for (const { path, target } of system.links) symlinkSync(target, place(path));

  const own = system.units.filter(({ own }) => own).map(({ name }) => name);
  const { stderr, stdout } = spawnSync(
    "systemd-analyze",
    ["verify", "--man=no", `--root=${root}`, "multi-user.target", ...own],
    {
      encoding: "utf8",
    },
  );
  // The programs of systemd's own units are not in this root.
  const lines = (stdout + stderr).split("\n").filter((line) => line !== "");
  return lines
    .filter((line) => !/is not executable/.test(line) || own.some((name) => line.startsWith(name)))
    .join("\n");
}

describe.skipIf(missingTool("systemd-analyze"))("systemd finds no fault and no ordering cycle", () => {
  it.each(["nas", "vault", "web"])("on %s", (stem) => {
    expect(verify(systemIn({ ...exampleFleet, ...lockFor("nas", "vault", "web") }, stem))).toBe("");
  });

  it("with every kind of content on a stock host", () => {
    expect(verify(systemOf(everything))).toBe("");
  });

  it("with every kind of content on a fresh root", () => {
    expect(verify(systemOf(`${everything}\n${zfsRoot}\nimpermanence.enable = true`))).toBe("");
  });

  it("but would find one", () => {
    const cycle = `${everything}\nsystemd.services.hostc-import-tank.after = ["local-fs.target"]`;
    expect(verify(systemOf(cycle))).toContain("ordering cycle");
  });
});

it.skipIf(missingTool("systemd-analyze"))("gives systemd an awkward key directory and swap file as they are", () => {
  const [keys, swap] = ['/srv/my "keys" 100%h', "/srv/100%h swap"];
  const system = systemOf(`${everything}
    system.keyDirectory = '${keys}'
    wireguard.networks.lab.subnet = "10.1.0.0/24"
    syncoid.jobs.out { source = "tank/a", target = "u@far:tank/a", hostKey = "ssh-ed25519 AAAA" }
    ${disk("f", 'type = "btrfs", name = "f"')}
    btrfs.f.subvolumes.swap { mountpoint = "${swap}", swap = 1GiB }`);
  const understood = (unit: string) => {
    const file = join(scratch({ [unit]: unitLines(system, unit).join("\n") }), unit);
    const env = { ...process.env, SYSTEMD_LOG_LEVEL: "debug" };
    return spawnSync("systemd-analyze", ["verify", "--man=no", file], { encoding: "utf8", env }).stdout;
  };
  for (const unit of ["wireguard-lab", "hostc-luks-b", "hostc-load-key-tank-a"])
    expect(understood(`${unit}.service`)).toContain(`RequiresMountsFor: ${keys} (origin-file)`);
  expect(understood(unitsLike(system, /swapfile.swap$/)[0])).toContain(`ConditionPathExists: ${swap}/swapfile `);
  expect(unitLines(system, "syncoid-out.service")).toContain('LoadCredential=key:/srv/my "keys" 100%%h/backup');
});

it("opens data volumes without touching crypttab, and only those with a stored key", () => {
  const system = systemOf(everything);
  expect(system.files.map(({ path }) => path)).not.toContain("/etc/crypttab");
  expect(unitsLike(system, /^hostc-luks/)).toEqual(["hostc-luks-a-1.service", "hostc-luks-b.service"]);
  expect(unitLines(system, "srv-pool-a\\x20b.mount")).toEqual(
    expect.arrayContaining(["Options=nofail", "After=zfs-mount.service"]),
  );
  expect(system.links.map(({ path }) => path).filter((path) => path.endsWith("/srv-c.mount"))).toEqual([
    "/etc/systemd/system/dev-mapper-c.device.wants/srv-c.mount",
  ]);
});

it("brings ZFS to a stock host", () => {
  const system = systemOf("pools.tank {}");
  expect(system.packages.filter(({ keep }) => keep).map(({ name }) => name)).toEqual(
    expect.arrayContaining(["zfs-dkms", "zfsutils-linux", "zfs-zed"]),
  );
  expect(named(system.tasks, "zfs-module")).toMatchObject({ stage: "storage", needs: "running" });
});
