import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { type Container, releases, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, repository, Subject, scratchFolder, sshFlags } from "../support/hostc.ts";

const otherKey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh $new";
const everything = "find /etc /home /root /usr /var/lib -xdev -printf '%p %T@ %s\\n' | sort | sha256sum";

describe.skipIf(whyNoContainers()).each(releases)("init --from on %s", (release) => {
  let guest: Container;
  let box: Subject;
  const init = (...more: string[]) =>
    hostc(["init", "--from", `ada@${guest.alias}`, "--ssh-config", guest.sshConfig, ...more], { cwd: box.folder });
  const source = () => readFileSync(join(box.folder, box.file), "utf8");

  beforeAll(async () => {
    guest = await startContainer({ release, packages: ["tmux"] });
    box = new Subject(["--ssh-config", guest.sshConfig], "hosts/lab.hc");
    await guest.must(`apt-get update -q; apt-get install -qy htop sudo
groupadd -g 2000 family
useradd -m -u 1000 -s /bin/bash -G family -c 'Ada "$HOME" L' ada
useradd -m -u 1001 -s /bin/sh bob
install -d -o ada /home/ada/.ssh
{ cat /root/.ssh/authorized_keys; echo 'not a key'; } >/home/ada/.ssh/authorized_keys
echo 'ada ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/ada
echo 'bob ALL=(ALL) ALL' >/etc/sudoers.d/bob
ip link add lan0 type veth peer name far0
ip address add 192.0.2.7/24 dev lan0
ip link set lan0 up; ip link set far0 up
ip route add default via 192.0.2.1`);
  });
  afterAll(() => guest?.stop());

  it("describes the machine without changing it, and plans nothing", async () => {
    const before = await guest.must(everything);
    expect(await init()).toMatchObject({ status: 0, stderr: "" });
    expect(await guest.must(everything)).toBe(before);
    expect(await box.plan()).toMatchObject({ changes: [], refused: [], deferred: [], notes: [], stderr: "" });
    expect(await hostc(["fmt", "--check"], { cwd: box.folder })).toMatchObject({ status: 0 });
    expect(JSON.parse((await hostc(["eval", box.file], { cwd: box.folder })).stdout)).toMatchObject({
      host: { release, user: "ada" },
      packages: expect.arrayContaining(["htop"]),
      users: {
        ada: {
          sudo: true,
          groups: ["family"],
          description: 'Ada "$HOME" L',
          authorizedKeys: [expect.stringMatching(/^ssh-/)],
        },
        bob: { sudo: false, shell: "/bin/sh" },
      },
      network: { interfaces: { lan0: { addresses: ["192.0.2.7/24"], gateways: ["192.0.2.1"] } } },
    });
  });

  it("takes no package of a plain Debian for one that was chosen", () => {
    expect(source()).not.toMatch(/libaudit-common|openssl-provider-legacy|sqv/);
  });

  it("notes the accounts and rights that leave the file and stay on the machine", async () => {
    const edited = new Subject(box.flags, "hosts/lab.hc");
    const without = "users = force { ada {} }\ngroups = force {}\n";
    const { changes, notes } = await edited.plan(source() + without);
    const remarks = notes.map(({ kind, name, reason }) => `${kind} ${kind === "key" ? "" : name}: ${reason}`);
    expect(changes).toEqual([]);
    expect(remarks).toEqual(
      expect.arrayContaining([
        "key : not in the config, but still logs in as root; delete it from /root/.ssh/authorized_keys",
        "key : not in the config, but still logs in as ada; delete it from /home/ada/.ssh/authorized_keys",
        "user ada: stays in family, which hostc did not add it to; run `gpasswd -d ada family`",
        "user ada: keeps `sudo` by a rule that hostc did not write; remove that with `visudo`",
        "user bob: not in the config, but stays, because hostc did not make it; `userdel` removes it",
        "group family: not in the config, but stays, because hostc did not make it; `groupdel` removes it",
      ]),
    );
  });

  it("plans what the README shows", async () => {
    const readme = readFileSync(join(repository, "README.md"), "utf8");
    const cwd = scratchFolder({ "nas.hc": /```hc\n(.*?)```/s.exec(readme)[1] });
    await guest.must("echo Debian GNU/Linux >/etc/motd");
    const { stdout } = await hostc(["plan", "nas.hc", ...sshFlags(guest, "ada")], { cwd });
    expect(readme).toContain(`${stdout.replace(`@${guest.alias}`, "@nas.home.arpa")}\`\`\``);
  });

  it("gives an unset release, distribution and architecture the machine's own", async () => {
    const plain = new Subject(sshFlags(guest));
    const source = `tailscale { enable = true, authKey = secret("env:KEY") }
option host.distribution: int = 1
files."/etc/arch".text = config.host.arch`;
    const planned = async () => JSON.stringify((await plain.plan(source)).changes);
    expect(await planned()).toMatch(new RegExp(`stable/debian\\\\n.Suites: ${release}`));

    await guest.must(`mv /etc/os-release /root/os-release
printf 'ID=linuxmint\\nID_LIKE="ubuntu debian"\\nVERSION_CODENAME=wilma\\nUBUNTU_CODENAME=noble\\n' >/etc/os-release
printf '#!/bin/sh\\n[ "$1" = --print-architecture ] && echo arm64 || exec /usr/bin/dpkg "$@"' >/usr/local/bin/dpkg
chmod +x /usr/local/bin/dpkg`);
    onTestFinished(() => guest.must("mv /root/os-release /etc/os-release; rm -f /usr/local/bin/dpkg"));
    expect(await planned()).toMatch(
      /stable\/ubuntu\\n.Suites: noble.*\+arm64|\+arm64.*stable\/ubuntu\\n.Suites: noble/,
    );
    await guest.must("rm /usr/local/bin/dpkg");
    const cwd = scratchFolder();
    const derived = await hostc(["init", "--from", `root@${guest.alias}`, ...box.flags], { cwd });
    expect(derived).toMatchObject({ status: 0, stdout: expect.stringContaining("no changes") });
    expect(readFileSync(join(cwd, box.file), "utf8")).toMatch(/release = "noble",?\s+distribution = "ubuntu"/);
    expect((await plain.run(["plan"], 'host.release = "noble"')).refused).toEqual([]);
    expect((await plain.run(["plan"], `host.release = "${release}"`)).refused).toMatchObject([{ kind: "host" }]);
  });

  it("moves what `check` would refuse, or a plan would change, to the list of what is left out", async () => {
    await guest.must("mv /etc/localtime /root/localtime; ln -s /usr/share/zoneinfo/Mars/olympus /etc/localtime");
    const mirror = `deb http://deb.debian.org/debian ${release}`;
    await guest.must(
      `printf '%s\\n' '${mirror} main contrib' '${mirror}-backports main' >/etc/apt/sources.list.d/a.list`,
    );
    onTestFinished(() => guest.must("mv /root/localtime /etc/localtime; rm /etc/apt/sources.list.d/a.list"));
    const { stdout } = await hostc(["init", "--from", `root@${guest.alias}`, ...box.flags, "--json"], {
      cwd: scratchFolder(),
    });
    const omission = { kind: "option", name: "time.zone", reason: expect.stringContaining("is not a time zone") };
    const options = JSON.parse(stdout).leftOut.filter(({ kind }) => kind === "option");
    expect(options).toMatchObject([omission, { name: "apt.components" }]);
  });

  it("takes over only the part that is edited", async () => {
    const { summary } = await box.apply(`${source()}users.ada.authorizedKeys = ['${otherKey}']\n`);
    expect(summary).toContain("create file /etc/ssh/authorized_keys.d/ada");
    expect(summary.join()).not.toMatch(/network|root/);
    expect(await init("--name", "again")).toMatchObject({ status: 1, stderr: expect.stringContaining("already") });
  });

  it("refuses another machine", async () => {
    const { refused } = await box.run(["plan"], source().replace(/machine = "\w+"/, 'machine = "000000000000"'));
    expect(refused).toMatchObject([{ name: "adopted" }]);
  });
});
