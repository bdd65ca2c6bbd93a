import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, execute, startContainer, waitFor, whyNoContainers } from "../lab/index.ts";
import { literal, repository, Subject, sshFlags } from "../support/hostc.ts";

function useContainer(release, user: string) {
  const use = {} as { guest: Container; box: Subject };
  beforeAll(async () => {
    use.guest = await startContainer({ release });
    use.box = new Subject(sshFlags(use.guest, user));
  });
  afterAll(() => use.guest?.stop());
  return use;
}

function app({ text = "one", packages = ["hello"], shell = "/bin/bash", more = "" } = {}) {
  return `packages = ${JSON.stringify(packages)}
users.app { shell = "${shell}", groups = ["adm"] }
files."/etc/app/app.conf" { text = "${text}", owner = "app", mode = "0640", restart = ["app"] }
systemd.services.app { command = ["/usr/bin/sleep", "infinity"], user = "app", wantedBy = ["multi-user.target"] }
${more}`;
}

const logins = [
  ["trixie", "root"],
  ["trixie", "tester"],
  ["bookworm", "root"],
  ["bookworm", "tester"],
];

describe.skipIf(whyNoContainers()).each(logins)("apply over SSH to %s as %s", (release, user) => {
  const use = useContainer(release, user);
  const invocation = () => use.guest.must("systemctl is-active app; systemctl show -p InvocationID app");

  it("creates a package, a user, a file and a service", async () => {
    const { summary } = await use.box.apply(app());
    expect(summary).toEqual(
      expect.arrayContaining(["create package hello", "create user app", "start unit app.service"]),
    );
    expect(
      await use.guest.must(
        "hello; id -nG app; stat -c '%U:%G %a' /etc/app/app.conf /home/app; systemctl is-enabled app",
      ),
    ).toBe("Hello, world!\napp adm\napp:app 640\napp:app 700\nenabled\n");
  });

  it("changes them, and restarts the service only when its file changes", async () => {
    const first = await invocation();
    const changed = { packages: ["sl"], shell: "/bin/sh", more: 'files."/etc/other".text = "x"' };
    expect((await use.box.apply(app(changed))).summary).toEqual([
      "create package sl",
      "update user app",
      "create file /etc/other",
      "remove package hello",
    ]);
    expect(await invocation()).toBe(first);
    expect((await use.box.apply(app({ ...changed, text: "two" }))).summary).toEqual([
      "update file /etc/app/app.conf",
      "restart unit app.service",
    ]);
    expect(await invocation()).not.toBe(first);
    expect(await use.guest.must("! command -v hello; getent passwd app | cut -d: -f7")).toBe("/bin/sh\n");
  });

  it("repairs drift", async () => {
    await use.guest.must("systemctl disable --now app; chown root /etc/app/app.conf; gpasswd -d app adm; dpkg -r sl");
    await use.box.apply();
    expect(
      await use.guest.must("id -nG app; stat -c %U /etc/app/app.conf; systemctl is-enabled app; ls /usr/games/sl"),
    ).toBe("app adm\napp\nenabled\n/usr/games/sl\n");
    expect(await invocation()).toMatch(/^active/);
  });

  it("removes them, and leaves the home", async () => {
    await use.guest.must("echo only copy > /home/app/photo");
    const { notes } = await use.box.apply("");
    expect(notes).toMatchObject([{ kind: "home", name: "/home/app" }]);
    const left =
      "getent passwd app; getent group app; ls -d /etc/app /usr/games/sl /etc/systemd/system/app.*; cat /home/app/photo";
    expect((await use.guest.run(`${left}; systemctl show -p LoadState -p ActiveState app`)).stdout).toBe(
      "only copy\nLoadState=not-found\nActiveState=inactive\n",
    );
  });

  it("passes words to a service's argv and environment exactly", async () => {
    const words = [
      "a b",
      `"q" 'r'`,
      "100%",
      "%h",
      "$HOME",
      "${X}",
      "$$",
      ";",
      "a;b",
      "one\ntwo\n",
      "\\n\\",
      "",
      " é\t#",
    ];
    use.box.env = { SECRET: `s "'$x\\ %h\nend` };
    await use.box.apply(`systemd.services.words {
  command = ["/bin/sh", "-c", "sleep infinity; :", ${words.map(literal).join(", ")}]
  environment { ${words.map((word, i) => `W${i} = ${literal(word)}`).join(", ")}, S = secret("env:SECRET") }
  wantedBy = ["multi-user.target"]
}`);
    const read = async (file: string) =>
      (await use.guest.must(`cat /proc/$(systemctl show -P MainPID words)/${file}`)).split("\0");
    expect((await read("cmdline")).slice(3, -1)).toEqual(words);
    const expected = [...words.map((word, i) => `W${i}=${word}`), `S=${use.box.env.SECRET}`];
    expect(await read("environ")).toEqual(expect.arrayContaining(expected));
  });
});

describe.skipIf(whyNoContainers())("apply on a running system", () => {
  const use = useContainer("trixie", "root");

  it("changes no file when one fails its validation", async () => {
    const source =
      'files."/etc/a".text = "a"\nfiles."/etc/sudoers.d/x" { text = "nonsense(", validate = ["visudo", "-cf", "%s"] }';
    const { status, stderr } = await use.box.tryApply(source);
    expect(status).toBe(1);
    expect(stderr).toContain("syntax error");
    expect(await use.guest.must("ls -A /etc /etc/sudoers.d | grep -cE '^(a|x|.hostc.*)$' || :")).toBe("0\n");
  });

  it("names a package that does not exist, and removes none meanwhile", async () => {
    await use.box.apply('packages = ["hello"]');
    expect((await use.box.tryApply('packages = ["helo"]')).stderr).toContain(
      "package helo: apt has no such package; did you mean `hello`?",
    );
    await use.guest.must("hello");
  });

  it("never removes a package or a user that it did not make", async () => {
    await use.box.apply('packages = ["sudo", "awk"]\nusers.tester { groups = ["adm"], shell = "/bin/sh" }');
    await use.box.apply("");
    expect(await use.guest.must("command -v sudo; id -nG tester; getent passwd tester | cut -d: -f7")).toBe(
      "/usr/bin/sudo\ntester\n/bin/bash\n",
    );
  });

  it("brings back a package's own file, though both came in one run", async () => {
    await use.box.apply('packages = ["nftables"]\nfiles."/etc/nftables.conf".text = "ours"');
    await use.box.apply('packages = ["nftables"]');
    expect(await use.guest.must("cat /etc/nftables.conf")).toContain("flush ruleset");
  });

  it("still restarts a service after a run without a way back has changed its file and failed", async () => {
    await use.box.apply(app({ packages: [] }));
    const failing = 'tasks.boom { stage = "files", unless = "false", run = "exit 3" }';
    const failed = await use.box.run(
      ["apply", "--yes", "--no-way-back"],
      app({ packages: [], text: "two", more: failing }),
    );
    expect(failed.status).toBe(1);
    expect((await use.box.apply(app({ packages: [], text: "two" }))).summary).toEqual(["restart unit app.service"]);
  });

  it("gives a user that comes back its old uid, gives it to no other, and notes it in the lock file", async () => {
    const uid = await use.guest.must("id -u app");
    await use.box.apply("");
    await use.box.apply("users.other {}");
    await use.box.apply("users.other {}\nusers.app {}");
    expect(await use.guest.must("id -u app")).toBe(uid);
    const { ids } = JSON.parse(readFileSync(join(use.box.folder, "hostc.lock"), "utf8")).hosts.box;
    expect(ids["user:app"]).toBe(Number(uid));
    expect(ids["user:other"]).not.toBe(Number(uid));
  });

  it("shows why a service does not start", async () => {
    const { status, stderr } = await use.box.tryApply(
      'systemd.services.x { command = ["/no/such"], wantedBy = ["multi-user.target"] }',
    );
    expect(status).toBe(1);
    expect(stderr).toMatch(/cannot start x\.service.*\/no\/such/s);
    await use.box.apply("");
    expect(await use.guest.must("systemctl --failed --no-legend")).toBe("");
  });

  it("sets up the base system, lets its admin in, and refuses to remove the user in use", async () => {
    const { guest, box } = use;
    const source = `ssh.enable = true
host.name = "renamed"
time.zone = "Asia/Tokyo"
locale.lang = "de_DE.UTF-8"
users.admin { sudo = true, authorizedKeys = ["${guest.publicKey.trim()}"], passwordHash = "$6$salt$hash" }`;
    await box.apply(source);
    const asAdmin = ["ssh", "-F", guest.sshConfig, `admin@${guest.alias}`];
    const { stdout } = await execute([
      ...asAdmin,
      "hostname; date +%Z; locale -a | grep de_; sudo getent shadow admin | cut -d: -f2",
    ]);
    expect(stdout).toBe("renamed\nJST\nde_DE.utf8\n$6$salt$hash\n");
    box.flags = sshFlags(guest, "admin");
    expect((await box.tryApply("")).refused).toContainEqual(expect.objectContaining({ kind: "user", name: "admin" }));
    box.flags = sshFlags(guest);
    await box.apply("");
  });

  it("refuses a plan that would end the user's access, unless another way in remains", async () => {
    const { guest, box } = use;
    const ada = (more: string) => `users.ada { ${more} }\n`;
    const key = `authorizedKeys = ["${guest.publicKey.trim()}"]`;
    const refusal = async (user: string, source: string) => {
      box.flags = sshFlags(guest, user);
      return (await box.run(["plan"], source)).refused.map(({ reason }) => reason.split(",")[0]).join();
    };
    const noRoot = 'ssh { enable = true, permitRootLogin = "no" }\n';
    expect(await refusal("root", noRoot)).toBe("it forbids root to log in");
    expect(await refusal("root", noRoot + ada(`sudo = true, ${key}`))).toBe("");
    expect(await refusal("root", "systemd.services.ssh.enable = false")).toBe("it stops sshd");
    expect(await refusal("tester", "ssh { enable = true, authorizedKeysFiles = [] }")).toBe(
      "it takes your key from tester",
    );
    expect(await refusal("tester", 'users.tester.home = "/srv/t"')).toBe("it takes your key from tester");
    expect(await refusal("tester", 'users.tester.shell = "/bin/sh"')).toBe("");
    await box.apply(ada(`sudo = true, ${key}`));
    expect(await refusal("ada", ada("sudo = true"))).toBe("it takes your key from ada");
    expect(await refusal("ada", ada(key))).toBe("it takes sudo from ada");
    expect((await box.run(["plan", "--allow-lock-out"])).status).toBe(0);
    box.flags = sshFlags(guest);
    expect((await box.tryApply('users.bob.shell = "/bin/zsh"')).stderr).toContain("/bin/zsh is not there");
    await guest.must("id ada");
    await box.apply("");
  });

  it("keeps what a failed service has logged out of its journal", async () => {
    use.box.env = { S: "canary" };
    const { stderr } = await use.box.tryApply(`systemd.services.leak {
  command = ["/bin/sh", "-c", "echo said $T; exit 1"]
  environment.T = secret("env:S")
  service.Type = "oneshot"
  wantedBy = ["multi-user.target"]
}`);
    expect(stderr).toContain("cannot start leak.service");
    expect(stderr + (await use.guest.must("cat /var/lib/hostc/journal"))).not.toContain("canary");
    await use.box.apply("");
  });

  it("finishes a run whose connection drops, and confirms it over another", async () => {
    const slow =
      'tasks.slow { stage = "apt", unless = "test -e /run/ran", run = "touch /run/begun; sleep 3; echo x >> /run/ran" }\nfiles."/etc/late".text = "x"';
    const first = use.box.tryApply(slow);
    await waitFor("the run to begin", async () => (await use.guest.run("test -e /run/begun")).status === 0, {
      timeoutMs: 30_000,
    });
    await use.guest.must(
      "for p in /proc/[0-9]*; do if grep -qx sshd-session $p/comm; then kill -9 ${p#/proc/} || :; fi; done",
    );
    const { status, stderr } = await first;
    expect([status, stderr]).toEqual([0, expect.stringContaining("the connection is lost")]);
    expect(await use.guest.must("cat /run/ran /etc/late")).toBe("x\nx");
  });

  it("will not write through a link that a user could have planted", async () => {
    await use.guest.must("ln -s /etc /home/tester/.config; chown -h tester /home/tester/.config");
    const { refused } = await use.box.tryApply('files."/home/tester/.config/evil" { text = "x", owner = "tester" }');
    expect(refused).toMatchObject([{ name: "/home/tester/.config" }]);
  });

  it("refuses a zfsRoot host that was not installed, a wrong release, and a taken uid", async () => {
    const nas = new Subject(sshFlags(use.guest), join(repository, "hosts/nas.hc"));
    await use.guest.must("mv /var/lib/hostc /var/lib/hostc.aside");
    expect((await nas.tryApply()).stderr).toMatch(/was not installed that way.*hostc install/s);
    await use.guest.must("test ! -e /var/lib/hostc; mv /var/lib/hostc.aside /var/lib/hostc");
    const { refused } = await use.box.tryApply('host.release = "bookworm"\nusers.ann.uid = 1500');
    expect(refused.map(({ kind }) => kind)).toEqual(["host", "user"]);
  });

  it("works with --local, and with --root on a Debian tree", async () => {
    const { guest } = use;
    for (const name of ["bin", "dist", "target", "applier", "modules"]) {
      cpSync(join(repository, name), join(guest.root, "opt/hostc", name), { recursive: true });
    }
    cpSync(process.execPath, join(guest.root, "opt/hostc/node"));
    await guest.must(`cd /opt/hostc
echo 'users.ann {} files."/etc/ann" { text = "x", owner = "ann" }' > box.hc
mkdir /srv/tree; cp -ax /bin /sbin /lib /lib64 /usr /etc /var /srv/tree/
./node bin/hostc.cjs apply box.hc --root /srv/tree
test ! -e /etc/ann; ! id ann
./node bin/hostc.cjs apply box.hc --local --yes`);
    expect(await guest.must("stat -c %U /etc/ann; chroot /srv/tree stat -c %U /etc/ann")).toBe("ann\nann\n");
  });
});
