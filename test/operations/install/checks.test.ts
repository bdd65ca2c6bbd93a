import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { accessWarnings, chooseGeneration } from "../../../applier/generations/rollback.ts";
import { fingerprintOf, generationView } from "../../../applier/generations/view.ts";
import type { System } from "../../../generators/system/index.ts";
import { checkDisks, disksToWipe } from "../../../operations/install/checks/disks.ts";
import { checkKeys, checkMachine, checkOccupant, lostConsoles } from "../../../operations/install/checks/machine.ts";
import {
  checkDrivers,
  checkLease,
  checkLinkNames,
  checkNetwork,
  reliesOnDhcp,
} from "../../../operations/install/checks/network.ts";
import { installerSettingsOf } from "../../../operations/install/installer.ts";
import { requireSameDisks } from "../../../operations/install/same-disks.ts";
import { fingerprintOfKey } from "../../../target/held-keys.ts";
import { hostc, scratchFolder } from "../../support/hostc.ts";

const GiB = 2 ** 30;
let nas: System;

async function build(more = "") {
  const folder = scratchFolder({ "more.hc": more });
  const { stderr } = await hostc(["build", "hosts/nas.hc", "--out", folder, "--with", join(folder, "more.hc")]);
  expect(stderr).toBe("");
  return JSON.parse(readFileSync(join(folder, "nas/system.json"), "utf8"));
}

beforeAll(async () => {
  nas = await build();
});

const eth0 = {
  ifname: "eth0",
  address: "02:00:00:00:00:01",
  mtu: 1500,
  driver: "r8169",
  firmware: [],
  addr_info: [{ local: "192.0.2.7", prefixlen: 24, scope: "global", dynamic: true }],
  routes: [{ dst: "default", dev: "eth0", gateway: "192.0.2.1" }],
};
const fixed = { ...eth0, addr_info: [{ ...eth0.addr_info[0], dynamic: false }] };

/** A machine that passes, with the facts of some of its disks replaced. */
function survey(changes = {}, disks = {}) {
  const surveyed = nas.disks.map((disk) => {
    const facts =
      disks[disk.name] === null
        ? null
        : {
            node: disk.name,
            size: 20 * GiB,
            whole: true,
            signatures: [],
            remains: [],
            entries: [],
            table: "",
            ...disks[disk.name],
          };
    return { disk, facts, contents: facts ? [{ size: facts.size, signatures: facts.signatures, mountpoint: "" }] : [] };
  });
  return {
    ...{
      arch: "x86_64",
      memory: 2 * GiB,
      efi: 64,
      lockdown: "none",
      kexec: true,
      hostKeyFiles: ["/key"],
      links: [eth0],
      nameservers: ["192.0.2.1"],
      occupant: null,
    },
    ...{ connection: { address: "192.0.2.7", port: 22, link: "eth0" }, disks: surveyed, ...changes },
  };
}

const checksOf = (problems) => problems.map(({ check }) => check);

describe("the checks before an install", () => {
  it.each([
    [{}, []],
    [{ arch: "aarch64", container: true }, ["machine", "machine"]],
    [{ memory: GiB / 2 }, ["memory"]],
    [{ secureBoot: true, lockdown: "integrity" }, ["firmware", "lockdown"]],
    [{ efi: 32, kexec: false }, ["firmware", "kexec"]],
    [{ installer: true, kexec: false }, []],
  ])("judge the machine %j", (changes, checks) => expect(checksOf(checkMachine(survey(changes)))).toEqual(checks));

  it.each(["tailscale0", "wg0", "lo", "br0"])("refuse a connection over %s", (link) => {
    expect(checksOf(checkNetwork(survey({ connection: { address: "100.64.0.1", link } }), nas))).toEqual(["network"]);
  });

  it("follow an address through a bond and a VLAN, whatever their names", async () => {
    const virtual = { ...fixed, driver: "", addr_info: [], routes: [] };
    const links = [
      { ...virtual, driver: "r8169" },
      { ...virtual, ifname: "bond0", virtual: { kind: "bond", mode: "802.3ad" }, over: ["eth0"] },
      { ...fixed, ifname: "bond0.10", virtual: { kind: "vlan", id: 10 }, over: ["bond0"] },
    ];
    const machine = survey({ links, connection: { address: "192.0.2.7", link: "bond0.10" } });
    const checksWith = async (id: number, mode: string, card = "eth0") => {
      const system =
        await build(`network { bonds.b { ports = ["${card}"], mode = "${mode}" }, vlans.v { id = ${id}, link = "b" } }
network.interfaces.v.addresses = ["192.0.2.7/24"]`);
      return checksOf(checkNetwork(machine, system));
    };
    const tries = [
      checksWith(10, "802.3ad"),
      checksWith(11, "802.3ad"),
      checksWith(10, "active-backup"),
      checksWith(10, "802.3ad", "eth1"),
    ];
    expect(await Promise.all(tries)).toEqual([[], ["address"], ["address"], ["address"]]);
    expect(installerSettingsOf(machine).network.source).toMatch(
      /^bond bond0 \S+ 802.3ad +"\$link_0"$.*^vlan bond0.10 10 +"\$link_1"$/ms,
    );
  });

  it("refuse to lose a static address, and suggest a line that keeps it", async () => {
    expect(checkNetwork(survey(), nas)).toEqual([]);
    const [problem] = checkNetwork(survey({ links: [fixed] }), nas);
    const mended = await build(problem.message.split("\n")[1]);
    expect(checkNetwork(survey({ links: [fixed] }), mended)).toEqual([]);
    expect(checkLinkNames(survey(), mended)).toEqual([]);
    expect(checksOf(checkLinkNames(survey({ links: [] }), mended))).toEqual(["address"]);
  });

  it("refuse another lease, and suggest a line that needs none", async () => {
    expect(reliesOnDhcp(survey(), nas)).toBe(true);
    expect(checkLease(survey(), "192.0.2.7")).toEqual([]);
    expect(checkLease(survey(), undefined)[0].message).toContain("no DHCP server");
    const [problem] = checkLease(survey(), "192.0.2.8");
    expect(problem.message).toMatch(/Reserve 192.0.2.7 for 02:00:00:00:00:01.*dns = \["192.0.2.1"\]/s);
    expect(reliesOnDhcp(survey(), await build(problem.message.split("\n")[1]))).toBe(false);
  });

  it.each([
    ["2001:db8::ff:fe00:1", []],
    ["2001:db8:1:2:0:ff:fe00:1", []],
    ["2001:db8::9c1e:44d2:7a10:3b5f", ["address"]],
  ])("know whether the automatic address %s comes back", (local, checks) => {
    const links = [{ ...eth0, addr_info: [{ local, prefixlen: 64, scope: "global", dynamic: true }] }];
    const machine = survey({ links, connection: { address: local, link: "eth0" } });
    expect(checksOf(checkNetwork(machine, nas))).toEqual(checks);
  });

  it("warn of a console that would be lost, with a line that keeps it", async () => {
    const machine = survey({ consoles: ["console=tty0", "console=ttyS1,115200n8"] });
    const line = lostConsoles(machine, nas).split("\n")[1];
    expect(line).toBe('  boot.kernelParams = ["console=tty0", "console=ttyS1,115200n8"]');
    expect(lostConsoles(machine, await build(line))).toBeUndefined();
    expect(lostConsoles(survey({ consoles: ["console=tty1"] }), nas)).toBeUndefined();
  });

  it.each([
    [{}, []],
    [{ occupant: "nas" }, []],
    [{ occupant: "vault" }, ["host"]],
    [{ occupant: "vault", installer: true }, ["host"]],
  ])("tell another host's machine: %j", (changes, checks) => {
    expect(checksOf(checkOccupant(survey(changes), nas))).toEqual(checks);
  });

  it.each([
    ["bnx2x", ["bnx2x/bnx2x-e2-7.13.21.0.fw", "bnx2x/bnx2x-e2-7.13.1.0.fw"], []],
    ["qede", ["qed/qed_init_values_zipped-8.59.1.0.bin"], ["driver"]],
    ["igb", [], []],
  ])("need the firmware of %s", (driver, firmware, checks) => {
    const machine = survey({ links: [{ ...eth0, driver, firmware }] });
    const base = { drivers: new Set([driver]), firmware: new Set(["bnx2x/bnx2x-e2-7.13.21.0.fw"]) };
    expect(checksOf(checkDrivers(machine, base))).toEqual(checks);
    expect(checkDrivers(machine, { ...base, firmware: null })).toEqual([]);
  });

  const ext4 = { signatures: [{ type: "ext4", uuid: "5d3c", label: "" }] };

  it.each([
    ["a whole-disk file system in place of a blank disk", {}, ext4, false],
    ["another file system", ext4, { signatures: [{ type: "ext4", uuid: "77aa", label: "" }] }, false],
    ["another serial", { serial: "WD-1" }, { serial: "WD-2" }, false],
    ["a serial that only one system knows", { ...ext4, serial: "" }, { ...ext4, serial: "WD-1" }, true],
  ])("compare the disks after kexec: %s", (_, before, now, same) => {
    const [listed, found] = [before, now].map((facts) => survey({}, { "zroot-1": facts }).disks);
    if (same) requireSameDisks(listed, found);
    else expect(() => requireSameDisks(listed, found)).toThrow("is not the disk that was listed");
  });

  it("refuse to format a data partition whose signature is gone", async () => {
    const host = await build(`disks.spare {
  device = "/dev/disk/by-id/spare"
  partitions.data { size = 100%, content { type = "filesystem", format = "ext4", mountpoint = "/srv/spare" } }
}`);
    const disk = host.disks.find(({ name }) => name === "spare");
    const problems = (signatures: object[], wipe: string[] = []) => {
      const table = [{ type: "gpt", uuid: "", label: "" }];
      const entries = [{ number: 1, uuid: disk.partitions[0].uuid }];
      const facts = { node: "sdz", size: GiB, whole: true, signatures: table, remains: [], entries, table: disk.guid };
      const contents = [
        { number: null, signatures: table },
        { number: 1, signatures },
      ];
      return checkDisks(survey({ disks: [{ disk, facts, contents }] }), host, { keepData: false, wipe });
    };
    expect(problems(ext4.signatures)).toEqual([]);
    expect(problems([])).toEqual([{ check: "disk", message: expect.stringMatching(/partition data .*--wipe spare/) }]);
    expect(problems([], ["spare"])).toEqual([]);
  });

  it("carry addresses and routes into the installer", () => {
    expect(installerSettingsOf(survey({ links: [fixed] })).network.source).toBe(
      "link eth0 02:00:00:00:00:01\nmtu 1500\naddress 192.0.2.7/24\nroute default 192.0.2.1",
    );
  });

  it("need the card's driver and a key that is held", () => {
    expect(checkDrivers(survey(), { drivers: new Set(["r8169"]) })).toEqual([]);
    expect(checksOf(checkDrivers(survey(), { drivers: new Set(["e1000"]) }))).toEqual(["driver"]);
    expect(checkKeys(new Set([fingerprintOfKey(nas.zfsRoot.dropbear.authorizedKeys[0])]), nas)).toEqual([]);
    expect(checksOf(checkKeys(new Set(["SHA256:other"]), nas))).toEqual(["key"]);
  });

  const pool = (label: string) => ({ signatures: [{ type: "zfs_member", uuid: "1", label }] });
  const own = (name: string) => ({
    table: nas.disks.find((disk) => disk.name === name).guid,
    ...pool(name.split("-")[0]),
  });
  const system = ["zroot-1", "zroot-2"];

  it.each([
    ["blank disks", () => ({}), {}, system, []],
    ["an old system", () => ({ "zroot-1": pool("zroot"), "tank-a": own("tank-a") }), {}, system, []],
    ["a data pool on a system disk", () => ({ "zroot-1": pool("tank") }), {}, system, [/--wipe tank/]],
    ["a foreign data disk", () => ({ "tank-b": pool("media") }), {}, system, [/--wipe tank-b/]],
    ["a named pool", () => ({ "tank-b": pool("media") }), { wipe: ["media"] }, [...system, "tank-b"], []],
    ["a misspelt name", () => ({}), { wipe: ["tnak"] }, system, [/--wipe tnak names no/]],
    [
      "a missing and a small disk",
      () => ({ "zroot-1": null, "zroot-2": { size: 2 * GiB } }),
      {},
      ["zroot-2"],
      [/not there/, /too small/],
    ],
    ["two names of one disk", () => ({ "tank-a": { node: "zroot-1" } }), {}, system, [/the same disk/]],
    [
      "kept data on a degraded mirror",
      () => ({ "zroot-1": null, "zroot-2": own("zroot-2") }),
      { keepData: true },
      [],
      [],
    ],
    ["nothing to keep", () => ({}), { keepData: true }, [], [/nothing to keep/]],
  ])("choose the disks to wipe for %s", (_, disks, given, wiped, problems) => {
    const [machine, wipeOptions] = [survey({}, disks()), { keepData: false, wipe: [], ...given }];
    expect(disksToWipe(machine, nas, wipeOptions).map(({ disk }) => disk.name)).toEqual(wiped);
    expect(checkDisks(machine, nas, wipeOptions).map(({ message }) => message)).toEqual(
      problems.map((text) => expect.stringMatching(text)),
    );
  });
});

describe("generations", () => {
  it("hold no secret, key or persisted file, and do not depend on them", async () => {
    const other = await build(`zfsRoot.passphrase = "canary-1"
files."/home/admin/documents/a".text = "canary-2"
files."/srv/photos/a".text = "canary-3"
datasets."tank/photos".properties.quota = 1TiB
host.tags = ["x"]`);
    expect(JSON.stringify(generationView(other))).not.toContain("canary");
    expect(fingerprintOf(other)).toBe(fingerprintOf(nas));
    expect(fingerprintOf(await build('packages = ["hello"]'))).not.toBe(fingerprintOf(nas));
  });

  it("are rolled back past one that failed", () => {
    const all = [4, 3, 1].map((number) => ({ number, status: number === 3 ? "failed" : "good" }));
    expect(chooseGeneration({ all, current: 4 }, undefined)).toBe(1);
    expect(chooseGeneration({ all, current: 4 }, 3)).toBe(3);
    expect(() => chooseGeneration({ all, current: 4 }, 2)).toThrow("no generation 2");
    expect(() => chooseGeneration({ all, current: 1 }, undefined)).toThrow("before 1");
  });

  it("warn of a revoked key that comes back, and of the key in use that goes", async () => {
    const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAA";
    const now = await build(`users.admin.authorizedKeys = force ["${key}"]`);
    const warnings = accessWarnings(now, nas, "admin", new Set([fingerprintOfKey(key)]));
    expect(
      warnings.map(
        ({ name, reason }) => `${name.split(" ").at(-1)} ${reason.includes("revoked") ? "revived" : "dropped"}`,
      ),
    ).toEqual(["admin revived", "dropbear revived", "admin dropped", "dropbear dropped"]);
    expect(accessWarnings(nas, nas, "admin", new Set())).toEqual([]);
  });
});
