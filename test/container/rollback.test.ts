import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { type Container, missingTool, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, scratchFolder, writeFiles } from "../support/hostc.ts";
import { inProgram } from "../support/library.ts";
import { hostcOnTerminal } from "../support/pty.ts";

const names = ["a", "b", "c"];

describe.skipIf(whyNoContainers())("a rollback of several hosts", () => {
  const guests: Container[] = [];
  const cwd = scratchFolder({ "gone.hc": 'host.address = "gone"' });
  const flags = ["--ssh-config", "ssh_config", "--user", "root"];
  const run = async (...command: string[]) => {
    const result = await hostc([...command, ...flags, "--yes", "--json"], { cwd });
    return { ...result, ...JSON.parse(result.stdout) };
  };
  const notes = async () => (await Promise.all(guests.map((guest) => guest.must("cat /etc/note")))).join("");

  beforeAll(async () => {
    for (const _ of names) guests.push(await startContainer());
    const blocks = names.map((name, i) => `Host ${name}\n  Include "${guests[i].sshConfig}"`);
    writeFiles(cwd, { ssh_config: [...blocks, "Host *\n  ProxyCommand false\n"].join("\n") });
    for (const text of ["1", "2", "3"]) {
      const note = `files."/etc/note" { text = "${text}", validate = ["sh", "-c", "[ ! -e /run/broken ]", "%s"] }`;
      for (const name of names) writeFiles(cwd, { [`hosts/${name}.hc`]: `host.address = "${name}"\n${note}` });
      expect((await run("apply", "hosts")).status).toBe(0);
    }
  }, 240_000);
  afterAll(() => Promise.all(guests.map((guest) => guest.stop())));

  it("changes nothing if one cannot be planned", async () => {
    const { status, summary, error } = await run("rollback", "hosts", "gone.hc");
    expect([status, await notes()]).toEqual([1, "333"]);
    expect(summary).toMatchObject({ skipped: names, unreachable: ["gone"] });
    expect(error.message).toBe("gone cannot be rolled back, so nothing is changed");
    expect((await run("rollback", "hosts", "--target", "a")).status).toBe(64);
  });

  it.skipIf(missingTool("script")).each([
    ["n", 1, "333"],
    ["y", 0, "222"],
  ])("shows the plans and asks once, answered %s", async (answer, status, after) => {
    const terminal = hostcOnTerminal(["rollback", "hosts", ...flags], { cwd });
    onTestFinished(terminal.stop);
    await terminal.asked(/Return a to generation 2, b to generation 2, c to generation 2\? \[y\/N\]/);
    expect(terminal.text().match(/update file \/etc\/note/g)).toHaveLength(1);
    terminal.type(answer);
    expect([await terminal.status, await notes()]).toEqual([status, after]);
  });

  it("stops at the first failure, and says which hosts not to name again", async () => {
    await guests[1].must("touch /run/broken");
    const { status, hosts, error } = await run("rollback", "hosts", "--to", "1");
    expect([status, (await notes())[0], error.help]).toEqual([1, "1", expect.stringContaining("leave out a,")]);
    expect(hosts).toMatchObject({
      a: { generation: 1, outcome: "changed", changes: [{ name: "/etc/note" }] },
      b: { outcome: "failed", changes: [] },
      c: { outcome: "skipped", changes: [] },
    });
  });

  it("is in the library", async () => {
    const options = '{ sshConfig: "ssh_config", user: "root", confirm: (plans) => "c" in plans }';
    expect(await inProgram(cwd, `return rollback(["hosts/a.hc", "hosts/c.hc"], ${options})`)).toMatchObject({
      ok: false,
      hosts: { a: { outcome: "failed" }, c: { outcome: "skipped" } },
    });
    const result = await inProgram(cwd, `return rollback("hosts/c.hc", ${options})`);
    expect([result, (await notes()).at(-1)]).toMatchObject([{ ok: true, hosts: { c: { generation: 1 } } }, "1"]);
  });

  it("of one host fails with that host's own error", async () => {
    expect((await run("rollback", "hosts/a.hc")).error.message).toBe("there is no generation before 1");
    const { error, hosts } = await run("rollback", "hosts/b.hc");
    expect([error.message, hosts.b.generation]).toEqual([expect.stringContaining("/etc/note"), expect.any(Number)]);
  });
});
