import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { connect, type MachineTarget, rootCommand } from "../../target/connect.ts";
import { mustExecute } from "../../target/process.ts";
import { sh } from "../../target/shell/script.ts";
import { SudoPassword } from "../../target/sudo.ts";
import { type Container, execute, missingTool, startContainer, waitFor, whyNoContainers } from "../lab/index.ts";
import { bin, hostc, literal, scratchFolder, writeFiles } from "../support/hostc.ts";
import { inProgram } from "../support/library.ts";
import { hostcOnTerminal } from "../support/pty.ts";

const password = "c0rrect 'horse' $x \\ é";
const names = ["a", "b"] as const;

describe.skipIf(whyNoContainers())("logins", () => {
  const guests = {} as Record<(typeof names)[number], Container>;
  const cwd = scratchFolder();
  const declare = (source = "") => {
    for (const name of names) writeFiles(cwd, { [`hosts/${name}.hc`]: `host.address = "${name}"\n${source}` });
  };

  beforeAll(async () => {
    guests.a = await startContainer();
    guests.b = await startContainer({ release: "bookworm" });
    for (const name of names) {
      const input = `ada:${password}\n`;
      await guests[name].must("useradd -m -G sudo ada; cp -r ~tester/.ssh ~ada/; chown -R ada ~ada; chpasswd", {
        input,
      });
      await guests[
        name
      ].must(`echo ${name} >/etc/who; echo Welcome >/etc/banner; echo Defaults lecture=always >/etc/sudoers.d/lecture
        echo 'Banner /etc/banner' >/etc/ssh/sshd_config.d/banner.conf; systemctl restart ssh`);
    }
    const blocks = names.map((name) => `Host ${name}\n  Include "${guests[name].sshConfig}"`);
    writeFiles(cwd, { ssh_config: ["ServerAliveInterval 2", ...blocks, "Host *\n  ProxyCommand false\n"].join("\n") });
    declare();
  }, 240_000);
  afterAll(() => Promise.all(Object.values(guests).map((guest) => guest.stop())));

  const as = (user: string) => ["--ssh-config", "ssh_config", "--user", user];
  const withPassword = [...as("ada"), "--sudo-password", "env:PW"];
  const run = (args: string[], PW = password) => hostc(args, { cwd, env: { PW } });
  const json = async ([command = "", ...args]: string[], PW?: string) => {
    const result = await run([command, "--json", ...args], PW);
    return { ...result, hosts: JSON.parse(result.stdout).hosts };
  };
  /** How often the journal has each pattern. */
  const counts = async (guest: Container, ...patterns: RegExp[]) => {
    const journal = await guest.must("journalctl --sync; journalctl -o cat");
    return patterns.map((pattern) => journal.split("\n").filter((line) => pattern.test(line)).length);
  };
  const [login, failure] = [/^Accepted publickey/, /pam_unix\(sudo:auth\)/];
  const during = async (guest: Container, work: () => Promise<unknown>) => {
    const before = await counts(guest, login, failure);
    await work();
    const [logins, failures] = (await counts(guest, login, failure)).map((count, i) => count - (before[i] ?? 0));
    return { logins, failures };
  };

  describe("exec", () => {
    it("passes words exactly, as root, and keeps each host's streams and status", async () => {
      const words = ["a b", "", "$HOME", "*", "'\"\\", "x\ny\n", "--json", "--", "é;`id`"];
      const script = 'printf "[%s]" "$@"; id -u >&2; cat; [ "$(cat /etc/who)" = a ] || exit 255';
      const { status, hosts } = await json([
        "exec",
        "hosts",
        ...as("tester"),
        "--",
        "sh",
        "-c",
        script,
        "sh",
        ...words,
      ]);
      const common = { stdout: words.map((word) => `[${word}]`).join(""), stderr: "0\n" };
      expect([status, hosts]).toEqual([1, { a: { status: 0, ...common }, b: { status: 255, ...common } }]);
    });

    it("names the host on each line, and takes a flag after the dashes for a word", async () => {
      const { status, stdout } = await run(["exec", "hosts", ...as("root"), "--", "printf", "1\\n%s", "--json"]);
      expect([status, stdout.split("\n").sort()]).toEqual([0, ["", "a: --json", "a: 1", "b: --json", "b: 1"]]);
    });

    it("gives one host's bytes to a pipe, and ends when the reader leaves", async () => {
      const piped = async (words: string[], reader: string) => {
        const command = [process.execPath, bin, "exec", "hosts/a.hc", ...as("root"), "--", ...words];
        return (await execute(["sh", "-c", `"$@" | ${reader}`, "sh", ...command], { cwd })).stdout;
      };
      expect(await piped(["cat", "/usr/bin/bash"], "sha256sum")).toBe(await guests.a.must("sha256sum </usr/bin/bash"));
      expect(await piped(["yes"], "head -n 1")).toBe("y\n");
    });

    it("tells a missing program, a lost connection and a host that is away apart", async () => {
      writeFiles(cwd, { "more/gone.hc": 'host.address = "gone"' });
      const { hosts } = await json(["exec", "hosts/a.hc", "more/gone.hc", ...as("root"), "--", "no-such"]);
      expect(hosts.a).toMatchObject({ status: 127, stderr: expect.stringContaining("not found") });
      expect(hosts.gone).toMatchObject({ status: null, error: { message: expect.stringContaining("cannot connect") } });
      const cut = 'kill -9 $(cut -d " " -f 4 /proc/$PPID/stat)';
      const lost = await json(["exec", "hosts/a.hc", ...as("root"), "--", "sh", "-c", cut]);
      expect(lost.hosts.a).toMatchObject({ status: null, error: { message: "lost the connection to root@a" } });
    });

    it.each([
      [["hosts"], "there is no command"],
      [["hosts", "--"], "there is no command"],
      [["--", "true"], "no host is named"],
      [["hosts", "--target", "a", "--", "true"], "--target is for one host"],
      [["hosts", "--user=-oX", "--", "true"], "is not a user's name"],
      [["hosts", "--sudo-password", "hunter2", "--", "true"], "not the secret itself"],
    ])("refuses %j", async (args, message) => {
      const { status, stderr } = await run(["exec", "--ssh-config", "ssh_config", ...args]);
      expect([status, stderr]).toEqual([64, expect.stringContaining(message)]);
    });

    it("is in the library", async () => {
      const options = `{ sshConfig: "ssh_config", user: "ada", ask: async () => ${JSON.stringify(password)} }`;
      const result = await inProgram(cwd, `return exec("hosts", ["cat", "/etc/who"], ${options})`);
      expect(result).toMatchObject({ ok: true, hosts: { a: { stdout: "a\n" }, b: { stdout: "b\n" } } });
    });
  });

  it("ssh logs in as the user, with the input, and ends with the shell's status", async () => {
    const shell = await hostc(["ssh", "hosts/b.hc", ...as("tester")], { cwd, input: "echo is $(id -un); exit 7\n" });
    expect([shell.status, shell.stdout]).toEqual([7, expect.stringContaining("is tester\n")]);
    expect((await run(["ssh", "hosts/b.hc", ...as("tester"), "--", "printf", "[%s]", "a $b"])).stdout).toBe("[a $b]");
  });

  it("trusts the key in the lock file where known_hosts has none, and no other", async () => {
    const keyOf = async (guest: Container) =>
      (await guest.must("ssh-keyscan -t ed25519 127.0.0.1 | grep -v '^#' | cut -d ' ' -f 2,3")).trim();
    const config = readFileSync(guests.a.sshConfig, "utf8");
    const folder = scratchFolder({ "a.hc": 'host.address = "a"', config: `UserKnownHostsFile /dev/null\n${config}` });
    const statuses = async (host: string) => {
      writeFiles(folder, {
        "hostc.lock": JSON.stringify({ format: 1, hosts: { a: { hostId: "0badcafe", keys: { host } } } }),
      });
      const flags = ["a.hc", "--ssh-config", "config", "--user", "root"];
      const commands = [
        ["exec", ...flags, "--", "true"],
        ["ssh", ...flags, "--", "true"],
        ["logs", ...flags],
      ];
      return Promise.all(commands.map(async (args) => (await hostc(args, { cwd: folder })).status));
    };
    expect(await statuses(await keyOf(guests.a))).toEqual([0, 0, 0]);
    expect(await statuses(guests.a.publicKey.split(" ").slice(0, 2).join(" "))).toEqual([1, 255, 1]);
  });

  it("logs shows a unit's or an app's entries, and follows", async () => {
    declare('apps.notes { command = ["/usr/bin/true"] }');
    onTestFinished(() => declare());
    const say = (text: string) =>
      guests.a.must(`systemd-run -q --wait -u app-notes sh -c 'printf "${text}"; sleep 0.5'; journalctl --sync`);
    await say("first\\n\\377\\n");
    const logs = ["logs", "hosts/a.hc", "notes", ...as("tester")];
    const { entries } = (await json([...logs, "--since", "-1h"])).hosts.a;
    expect(entries).toContainEqual(
      expect.objectContaining({ message: "first", unit: "app-notes.service", priority: 6 }),
    );
    expect(entries).toContainEqual(expect.objectContaining({ message: "\uFFFD" }));
    expect((await run([...logs, "-n", "1"])).stdout.trimEnd().split("\n")).toHaveLength(1);
    expect(await run([...logs, "--since", "never"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("never"),
    });
    expect((await run([...logs, "-f", "--json"])).status).toBe(64);

    const child = spawn(process.execPath, [bin, ...logs, "-f"], { cwd });
    onTestFinished(() => void child.kill());
    let text = "";
    child.stdout.on("data", (chunk) => (text += chunk));
    await waitFor("the old entries", async () => text.includes("first"));
    await say("second\\n");
    await waitFor("the new entry", async () => text.includes("second"));
    child.stdout.destroy();
    await Promise.all([once(child, "close"), say("third\\n")]);
  });

  describe("sudo with a password", () => {
    it("costs a host that asks none no login, and is not even read", async () => {
      const plan = async () =>
        expect((await run(["plan", "hosts/a.hc", ...as("tester"), "--sudo-password", "env:NONE"])).status).toBe(0);
      expect(await during(guests.a, plan)).toEqual({ logins: 1, failures: 0 });
    });

    it("serves init --from, from a file", async () => {
      const flags = ["--ssh-config", `${cwd}/ssh_config`, "--user", "ada", "--sudo-password", "file:pw"];
      const folder = scratchFolder({ pw: `${password}\n` });
      const adopted = await hostc(["init", "--from", "b", "--name", "b", ...flags], { cwd: folder });
      expect(adopted.status, adopted.stderr).toBe(0);
      expect((await hostc(["plan", "hosts/b.hc", ...flags], { cwd: folder })).status).toBe(0);
    });

    it("applies and confirms, where sudo keeps no ticket, and leaves the password nowhere", async () => {
      const look = "cat /proc/[0-9]*/cmdline /proc/[0-9]*/environ >/var/tmp/seen 2>/dev/null || :";
      declare(`files."/etc/note" { text = "1", validate = ["sh", "-c", ${literal(look)}, "%s"] }
        files."/etc/sudoers.d/strict" { text = "Defaults timestamp_timeout=0\\n", mode = "0440" }`);
      const { status, stdout, stderr, hosts } = await json(["apply", "hosts", "--yes", ...withPassword]);
      expect([status, hosts.a.outcome, hosts.b.outcome], stderr).toEqual([0, "changed", "changed"]);
      expect(stdout + stderr).not.toContain("c0rrect");
      for (const guest of Object.values(guests)) {
        const found = await guest.must(`grep -c sudo /var/tmp/seen >/dev/null
          { journalctl -o export; cat /var/tmp/seen; } | grep -a 'c[0]rrect' || :
          grep -rls 'c[0]rrect' /etc /home /root /tmp /var/lib/hostc /var/log /var/tmp || :`);
        expect(found).toBe("");
      }
      for (const command of ["status", "generations", "logs", "unpersisted"])
        expect(await run([command, "hosts/a.hc", ...withPassword])).toMatchObject({ status: 0 });
    });

    it.skipIf(missingTool("script"))("is asked once for all hosts", async () => {
      declare('files."/etc/note".text = "2"');
      const terminal = hostcOnTerminal(["apply", "hosts", "--yes", ...as("ada")], { cwd });
      onTestFinished(terminal.stop);
      const applied = async () => {
        await terminal.asked(/Password for sudo on ada@[ab]: $/);
        terminal.type(password);
        expect(await terminal.status, terminal.text()).toBe(0);
      };
      // One finds out that sudo asks, one applies, and one confirms.
      expect(await during(guests.a, applied)).toEqual({ logins: 3, failures: 0 });
      expect(terminal.text()).not.toContain("c0rrect");
      expect(await guests.b.must("cat /etc/note")).toBe("2");
    });

    it.each([
      [["plan", "hosts/a.hc"], []],
      [
        ["exec", "hosts/a.hc"],
        ["--", "true"],
      ],
    ])("that is wrong is tried once by %j", async (command, words) => {
      const wrong = async () => {
        const { status, stdout, stderr } = await run([...command, ...withPassword, ...words], "wr0ng");
        expect([status, stderr]).toEqual([1, expect.stringContaining("ada@a: sudo did not accept the password")]);
        expect(stdout + stderr).not.toContain("wr0ng");
      };
      expect((await during(guests.a, wrong)).logins).toBe(2);
      const journal = await guests.a.must("journalctl -o cat -t sudo | grep 'incorrect password' | tail -n 1");
      expect(journal).toContain("1 incorrect password attempt");
    });

    it("says how to give it without a terminal, and what else sudo refuses", async () => {
      expect((await run(["plan", "hosts/a.hc", ...as("ada")])).stderr).toMatch(
        /password is required.*--sudo-password/s,
      );
      expect((await run(["plan", "hosts/a.hc", ...withPassword], "")).stderr).toContain("PW is empty");
      await guests.a.must("echo 'Defaults passwd_tries=1' >/etc/sudoers.d/once");
      expect((await run(["plan", "hosts/a.hc", ...withPassword], "wr0ng")).stderr).toContain("did not accept");
      await guests.a.must("rm /etc/sudoers.d/once; gpasswd -d ada sudo");
      onTestFinished(async () => void (await guests.a.must("gpasswd -a ada sudo")));
      expect((await run(["plan", "hosts/a.hc", ...withPassword])).stderr).toMatch(/root rights.*not in the sudoers/s);
    });

    it("stays out of a program's input, whether or not sudo still asks", async () => {
      const sudo = new SudoPassword(async () => Buffer.from(password), true);
      const endpoint = { host: "a", user: "ada", port: null, configFile: `${cwd}/ssh_config`, options: [], sudo };
      const target: MachineTarget = { type: "ssh", endpoint };
      const ending = new AbortController();
      onTestFinished(() => ending.abort());
      await connect(target, ending.signal);
      const echo = () => mustExecute("echo", rootCommand(target, sh`id -u; cat`), { input: Readable.from(["data\n"]) });
      expect(await echo()).toBe("0\ndata\n");
      await guests.a.must("echo 'ada ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/free");
      onTestFinished(async () => void (await guests.a.must("rm /etc/sudoers.d/free")));
      expect(await echo()).toBe("0\ndata\n");
    });

    it("serves a rollback", async () => {
      expect(await run(["rollback", "hosts/b.hc", "--yes", ...withPassword])).toMatchObject({ status: 0 });
      expect(await guests.b.must("cat /etc/note")).toBe("1");
    });

    it("undoes an apply that changes it", async () => {
      declare('users.ada.passwordHash = secret("env:HASH")');
      const shadow = await guests.a.must("getent shadow ada | cut -d : -f 2");
      const env = { PW: password, HASH: "$6$salt$0123456789" };
      const { status, stderr } = await hostc(["apply", "hosts/a.hc", "--yes", ...withPassword], { cwd, env });
      expect([status, stderr]).toEqual([
        1,
        expect.stringMatching(/no new login gets in.*did not accept the password/s),
      ]);
      expect(await guests.a.must("getent shadow ada | cut -d : -f 2")).toBe(shadow);
    });

    it("gets a fleet its own administrator, who needs none", async () => {
      declare(
        `users.admin { sudo = true, authorizedKeys = [${literal(guests.a.publicKey)}, ${literal(guests.b.publicKey)}] }`,
      );
      expect(await run(["apply", "hosts", "--yes", ...withPassword])).toMatchObject({ status: 0 });
      const { hosts } = await json(["exec", "hosts", "--ssh-config", "ssh_config", "--", "printenv", "SUDO_USER"]);
      expect([hosts.a.stdout, hosts.b.stdout]).toEqual(["admin\n", "admin\n"]);
    });
  });
});
