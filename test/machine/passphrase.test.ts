import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { holdersOfLost } from "../../operations/restore/choose.ts";
import { readHistory } from "../../operations/restore/history.ts";
import { asset } from "../../target/assets.ts";
import { Session } from "../../target/session.ts";
import { Script } from "../../target/shell/script.ts";
import { type Vm, waitFor, whyNoMachines } from "../lab/index.ts";
import { startInstalled } from "../support/checkpoint.ts";
import { cutAt } from "../support/cut.ts";
import { hostc, Subject, sshFlags } from "../support/hostc.ts";
import { passphrase as first, type Site } from "../support/installed.ts";
import { ext4, inPool, luks, startStorageVm } from "../support/storage.ts";

const second = `the "second" one $\\ ü`;
const keys = "/persist/hostc/keys";
const replica = "tank/replica";

/** The things among `names` that a passphrase opens: datasets, or the paths of LUKS headers. */
async function openedBy(vm: Vm, input: string, names: string[]) {
  const script = `key=$(cat); for each in ${names.join(" ")}; do
case $each in /*) try="cryptsetup open --test-passphrase --key-file -" ;; *) try="zfs load-key -n -L prompt" ;; esac
if printf %s "$key" | $try "$each" >/dev/null 2>&1; then echo "$each"; fi; done`;
  return (await vm.must(script, { input })).split("\n").filter(Boolean);
}

describe.skipIf(whyNoMachines())("an installed host with encrypted data", () => {
  let site: Site;
  let devices: Record<string, string>;

  const passphraseErrors = async () =>
    (await site.run("status")).json.problems
      .filter(({ kind, severity }) => kind === "passphrase" && severity === "error")
      .map(({ message }) => message);

  beforeAll(async () => {
    site = await startInstalled();
    const { vm } = site;
    site.configure(`disks.a {
  device = "${vm.device("a")}"
  partitions.plain { size = 64MiB, ${ext4("plain")} }
  partitions.locked { size = 100%, ${luks("data", ext4("data"))} }
}
disks.b { device = "${vm.device("b")}", ${inPool("tank")} }
pools.tank {}
datasets."tank/private" { mountpoint = "/srv/private", encryption.passphrase = secret("env:PASS") }`);
    await site.must("apply", "--yes");
    const found = await vm.must(`for place in plain data private; do echo $place > /srv/$place/note; done
zfs snapshot tank/private@before; zfs send -w tank/private@before | zfs receive -u ${replica}; sync
for name in zroot-1 data; do cryptsetup status $name | sed -n 's/^ *device: *//p'; done; findmnt -no SOURCE /srv/plain`);
    const [root, data, plain] = found.trim().split("\n");
    devices = { root, data, plain };
  });
  afterAll(() => site?.vm.stop());

  it("has errors in status once the secret has changed", async () => {
    site.subject.env = { PASS: second, OLD: first };
    const errors = await passphraseErrors();
    expect(errors.map((message) => message.split(":")[0]).sort()).toEqual([
      "LUKS volume data",
      "LUKS volume zroot-1",
      "dataset tank/private",
    ]);
    for (const message of errors) expect(message).toContain("`hostc passphrase`");
  });

  it("boots with all its data after a power cut between the new keys and their being stored", async () => {
    const { vm, subject } = site;
    const { env } = subject;
    subject.env = { ...env, ...cutAt("[0-9]* .store the key", "touch /run/reached; sleep 600") };
    const cut = site.run("passphrase", "--yes", "--old", "env:OLD");
    await waitFor("the cut", async () => (await vm.run("test -e /run/reached")).status === 0, { timeoutMs: 180_000 });
    subject.env = env;
    await vm.powerCut();
    await vm.start();
    expect((await cut).stderr).toContain("keep both passphrases");
    await site.must("unlock", "--passphrase", "env:OLD");
    await vm.waitForSsh();
    expect(await vm.must("cat /srv/data/note /srv/private/note")).toBe("data\nprivate\n");
    expect(await passphraseErrors()).toEqual(Array(3).fill(expect.stringContaining("cut short")));
  });

  it("finishes without the old passphrase, which then opens only the replica", async () => {
    await site.must("passphrase", "--yes");
    const headers = [`${keys}/luks-data.header`, "/boot/efi/luks-headers/zroot-1"];
    const own = [devices.root, devices.data, ...headers, "tank/private"];
    expect([
      await openedBy(site.vm, second, [...own, replica]),
      await openedBy(site.vm, first, [...own, replica]),
    ]).toEqual([own, [replica]]);
    expect(await site.vm.must(`cat ${keys}/luks-data.key* ${keys}/zfs-tank-private.key*`)).toBe(second + second);
    const { changes, notes } = (await site.must("plan")).host;
    expect([changes, notes.filter(({ problem }) => problem?.kind === "passphrase")]).toEqual([[], []]);
  });

  it("does not format damaged volumes, and its advice brings them back", async () => {
    const { vm } = site;
    await vm.must(`umount /srv/plain /srv/data; cryptsetup close data
dd if=/dev/zero of=${devices.plain} bs=4096 count=1 conv=fsync; dd if=/dev/zero of=${devices.data} bs=1M count=1 conv=fsync`);
    const { status, host } = await site.run("apply", "--yes");
    expect([status, host.refused.map(({ consent }) => consent).sort()]).toEqual([
      1,
      ["filesystem:/srv/data", "filesystem:/srv/plain", "volume:data"],
    ]);
    const advice = (name: string) => /`(.*?)`/.exec(host.refused.find((each) => each.name === name).reason)[1];
    await vm.must(`${advice("/srv/plain")} -y || [ $? = 1 ]\n${advice("data")} --batch-mode`);
    await site.must("apply", "--yes");
    expect(await vm.must("cat /srv/plain/note /srv/data/note")).toBe("plain\ndata\n");
  });
});

describe.skipIf(whyNoMachines())("a stock host with encrypted datasets", () => {
  let vm: Vm;
  let box: Subject;
  const names = ["tank/stored", "tank/typed", "tank/locked"];
  const keyFile = "/var/lib/hostc/keys/zfs-tank-stored.key";

  beforeAll(async () => {
    vm = await startStorageVm([{ serial: "a", size: "256M" }]);
    box = new Subject(sshFlags(vm));
    box.env = { PASS: first };
    await box.must(
      ["apply", "--yes"],
      `disks.a { device = "${vm.device("a")}", ${inPool("tank")} }
pools.tank {}
for name in ["stored", "typed", "locked"] {
  datasets."tank/\${name}" {
    encryption { passphrase = secret("env:PASS"), storeKey = name == "stored" }
  }
}
sanoid.datasets."tank/stored".template = "default"
systemd.timers.sanoid.enable = false`,
    );
    await vm.must(`zfs unload-key tank/locked; zfs snapshot tank/stored@before
zfs send -w tank/stored@before | zfs receive -u ${replica}`);
  });
  afterAll(() => vm?.stop());

  it("needs the old passphrase for a locked one, and changes nothing without it", async () => {
    box.env = { PASS: second, OLD: "not the old one" };
    const { status, stderr } = await box.run(["passphrase", "--yes", "--old", "env:OLD"]);
    expect([status, stderr]).toEqual([1, expect.stringContaining("opens the dataset tank/locked")]);
    expect(await openedBy(vm, first, names)).toEqual(names);
  });

  it("loads a stored key on either side of the swap, and then finishes", async () => {
    const reload = `zfs unload-key tank/stored; /usr/libexec/hostc/load-key tank/stored ${keyFile}`;
    await vm.must(`cat > ${keyFile}.new; ${reload}`, { input: second });
    box.env = { PASS: second, OLD: first, ...cutAt("[0-9]* .store the key", "exit 1") };
    expect((await box.run(["passphrase", "--yes", "--old", "env:OLD"])).status).toBe(1);
    expect(await vm.must(`${reload}; cat ${keyFile}`)).toBe(first);
    box.env = { PASS: second };
    await vm.must("zfs unload-key tank/stored");
    expect((await box.must(["apply", "--yes"])).summary).toContain("update dataset tank/stored");
    expect((await box.must(["passphrase", "--yes"])).summary).toHaveLength(3);
    expect(await openedBy(vm, second, [...names, replica])).toEqual(names);
    expect(await vm.must(`${reload}; cat ${keyFile}*`)).toBe(second);
    expect(await box.plan()).toMatchObject({ changes: [], notes: [] });
  });

  it("gives a raw replica the new passphrase with the next snapshot", async () => {
    expect(await openedBy(vm, first, [replica])).toEqual([replica]);
    await vm.must(
      `zfs snapshot tank/stored@after; zfs send -w -i @before tank/stored@after | zfs receive -u ${replica}`,
    );
    expect([await openedBy(vm, second, [replica]), await openedBy(vm, first, [replica])]).toEqual([[replica], []]);
  });

  it("tells a dataset that was made anew from one that was restored, though a server has copied it", async () => {
    await vm.must(`zfs create tank/own; zfs snapshot tank/own@old; zfs send tank/own@old | zfs receive -u tank/earlier
zfs destroy -r tank/own; sleep 2
zfs create tank/own; zfs snapshot tank/own@empty; zfs send tank/own@empty | zfs receive -u tank/later
zfs send tank/earlier@old | zfs receive -u tank/restored`);
    const session = new Session(vm.alias, ["ssh", "-F", vm.sshConfig, `root@${vm.alias}`, "sh"], { detached: false });
    onTestFinished(() => session.close());
    await session.define(new Script(asset("target/shell/library.sh")));
    const read = (name: string) => readHistory(session, `tank/${name}`);
    const replicas = await Promise.all(
      ["earlier", "later"].map(async (name) => ({ server: name, name, relay: null, history: await read(name) })),
    );
    expect(holdersOfLost(await read("own"), replicas)).toEqual([replicas[0]]);
    expect(holdersOfLost(await read("restored"), replicas)).toBeNull();
  });

  it("has an error for a snapshot that is dated in the future", async () => {
    await vm.must("date -s '+3 hours'; zfs snapshot tank/stored@autosnap_ahead; date -s '-3 hours'");
    const { status, stdout } = await hostc(["status", box.file, ...box.flags], { cwd: box.folder, env: box.env });
    expect([status, stdout]).toEqual([1, expect.stringMatching(/error: tank.stored@autosnap_ahead .* future/)]);
  });
});
