// The owner of an installed host, who changes keys and config over time, and what a year does to that host.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { check, execute, waitFor } from "../lab/index.ts";
import { bootDeadline } from "./checkpoint.ts";
import type { Site } from "./installed.ts";

export class Owner {
  /** The private key that admin and dropbear take. root keeps the lab's, for the test's own use. */
  key: string;
  revoked: string[] = [];
  /** Parts of the config, by any name. */
  readonly parts: Record<string, string> = {};

  constructor(readonly site: Site) {
    this.key = site.vm.identityFile;
  }

  /** Has hostc offer these keys, and no other. */
  private offer(...keys: string[]) {
    const { vm, subject } = this.site;
    const file = join(subject.folder, "ssh_config");
    const identities = keys.map((key) => `  IdentityFile "${key}"`).join("\n");
    writeFileSync(file, readFileSync(vm.sshConfig, "utf8").replace(/^ *IdentityFile .*/m, identities));
    subject.flags = ["--target", `admin@${vm.alias}`, "--ssh-config", file, "--with", "test.hc"];
    return file;
  }

  configure(parts: Record<string, string> = {}) {
    Object.assign(this.parts, parts);
    this.site.configure(Object.values(this.parts).join("\n"));
  }

  apply(parts: Record<string, string> = {}) {
    this.configure(parts);
    return this.site.subject.must(["apply", "--yes"]);
  }

  /** Puts a new key in the config. Both are offered until the answer is called, once an apply has gone through. */
  async newKey() {
    const next = join(this.site.subject.folder, `key-${this.revoked.length}`);
    await check(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", next]);
    this.configure({
      key: `users.admin.authorizedKeys = priority(10) ["${readFileSync(`${next}.pub`, "utf8").trim()}"]`,
    });
    this.offer(this.key, next);
    return () => {
      this.revoked.push(this.key);
      this.key = next;
      this.offer(next);
    };
  }

  async rotateKey(parts: Record<string, string> = {}) {
    const done = await this.newKey();
    const result = await this.apply(parts);
    done();
    return result;
  }

  /** Runs a script with one key alone, over sshd as admin or over dropbear's port as root. */
  login(key: string, door: "sshd" | "initramfs", script = "true") {
    const { vm, subject } = this.site;
    const file = join(subject.folder, "one_key");
    writeFileSync(file, readFileSync(vm.sshConfig, "utf8").replace(/^ *IdentityFile .*/m, `  IdentityFile "${key}"`));
    const where = door === "sshd" ? [`admin@${vm.alias}`] : ["-p", "2222", `root@${vm.alias}`];
    const options = ["StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null", "ConnectTimeout=20"];
    return execute(["ssh", "-F", file, ...options.map((each) => `-o${each}`), ...where, script], { timeoutMs: 60_000 });
  }

  /** Today's key gets in, and the one that was revoked last does not. */
  async expectKeys(door: "sshd" | "initramfs") {
    const answered = async () => {
      const result = await this.login(this.key, door);
      return (result.status === 0 || result.stderr.includes("Permission denied")) && result;
    };
    const { status, stderr } = await waitFor(door, answered, { timeoutMs: 400_000, intervalMs: 2000 });
    expect(status, stderr).toBe(0);
    for (const key of this.revoked.slice(-1))
      expect((await this.login(key, door)).stderr).toContain("Permission denied");
  }

  async cutPower() {
    await this.site.vm.powerCut();
    await this.site.vm.start();
  }

  async unlock() {
    await this.site.must("unlock");
    await this.site.vm.waitForSsh();
  }

  /** Cuts the power, and comes home when the deadline has passed. */
  async unlockLate() {
    const { vm } = this.site;
    const asked = vm.timesOnConsole("Disk passphrase of");
    await this.cutPower();
    await waitFor("the question", () => vm.timesOnConsole("Disk passphrase of") > asked, { timeoutMs: 300_000 });
    await sleep((bootDeadline + 10) * 1000);
    await this.expectKeys("initramfs");
    await this.unlock();
  }

  /** Leaves no byte free. A reservation takes most, since an emulated machine writes slowly. */
  fillPool() {
    return this.site.vm.must(`free=$(zfs list -Hp -o available zroot)
zfs create -o mountpoint=none -o refreservation=$((free - 30000000)) zroot/ballast
until [ "$(zfs list -Hp -o available zroot/save)" = 0 ]; do
  head -c 64M /dev/urandom >>/persist/save/filler 2>/dev/null || :; zpool sync zroot
done`);
  }

  freePool() {
    return this.site.vm.must("zfs destroy zroot/ballast; rm /persist/save/filler; zpool sync zroot");
  }

  async problems() {
    const { json } = await this.site.run("status");
    return json.problems
      .filter(({ kind }) => kind !== "backup")
      .map(({ severity, kind, message }) => `${severity} ${kind}: ${message}`);
  }

  async generation(flag: "booted" | "default" | "current") {
    return (await this.site.must("generations")).host.generations.find((each) => each[flag]).number;
  }
}

/** After applies with no reboot, one of which has replaced the key and one of which has persisted /opt/db. */
export async function expectNewestAfterLateUnlock(owner: Owner) {
  const { vm } = owner.site;
  const newest = await vm.must("echo row >/opt/db/rows; sync; cat /persist/hostc/boot/last");
  await owner.unlockLate();
  expect(await vm.must("cat /run/hostc/booted-generation /opt/db/rows")).toBe(`${newest}row\n`);
  await owner.expectKeys("sshd");
}

export async function expectToSurviveFullPool(owner: Owner) {
  const { site } = owner;
  await site.vm.must("echo forgotten >/var/lib/before-full; sync");
  await owner.fillPool();
  await site.rebootAndUnlock();
  await owner.expectKeys("sshd");
  expect(await site.vm.must("cat /run/motd.d/hostc-pool; test ! -e /var/lib/before-full")).toContain("zroot is full");
  expect(
    await site.vm.must("mount -t zfs -o ro zroot/system/previous /mnt; cat /mnt/var/lib/before-full; umount /mnt"),
  ).toBe("forgotten\n");
  expect(await owner.problems()).toContainEqual(expect.stringMatching(/^error pool: .*is full/));
  // Whatever filled it takes all that it can again.
  await site.vm.run("head -c 64M /dev/urandom >>/persist/save/filler; zpool sync zroot");
  expect((await owner.apply({ full: 'files."/etc/while-full".text = "x"' })).summary).toContain(
    "create file /etc/while-full",
  );
  await owner.freePool();
  await owner.apply();
  expect(
    await site.vm.must(
      "zfs get -Hp -o value refreservation zroot/reserved; zfs get -Hp -o value reservation zroot/system zroot/keep",
    ),
  ).toBe(`${2 ** 30}\n0\n0\n`);
}
