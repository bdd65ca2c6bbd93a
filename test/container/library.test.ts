import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, scratchFolder, sshFlags, writeFiles } from "../support/hostc.ts";
import { inProgram } from "../support/library.ts";

describe.skipIf(whyNoContainers())("a machine", () => {
  let guest: Container;
  const cwd = scratchFolder({
    "box.hc": `users.app {}
      files."/etc/motd".text = "hi"
      systemd.services.app { command = ["/usr/bin/sleep", "infinity"], wantedBy = ["multi-user.target"] }`,
  });
  beforeAll(async () => {
    guest = await startContainer();
  }, 180_000);
  afterAll(() => guest?.stop());

  const place = (port = "") => JSON.stringify({ target: `root@${guest.alias}${port}`, sshConfig: guest.sshConfig });
  const call = (name: string, port = "") => inProgram(cwd, `return ${name}("box.hc", ${place(port)})`);

  it("is applied and watched from a program", async () => {
    const [applied, steps] = await inProgram(
      cwd,
      `const steps = [];
      return [await apply("box.hc", { ...${place()}, onStep: (...step) => steps.push(step) }), steps];`,
    );
    expect(applied).toMatchObject({ ok: true, hosts: { box: { outcome: "changed" } } });
    expect(steps).toContainEqual(["box", expect.stringContaining("app.service")]);
    const { ids } = JSON.parse(readFileSync(join(cwd, "hostc.lock"), "utf8")).hosts.box;
    expect(await guest.must("id -u app; cat /etc/motd")).toBe(`${ids["user:app"]}\nhi`);
    await guest.must("echo edited >/etc/motd");
    expect(await call("status")).toMatchObject({ hosts: { box: { state: "up", drift: { changes: 1 } } } });
    expect((await call("apply")).hosts.box.changes).toMatchObject([{ name: "/etc/motd" }]);
  });

  it("that is away rejects `plan`, and is reported by `apply` and `status`", async () => {
    // The lab's SSH configuration leads into the container, where nothing listens on this port.
    expect((await call("plan", ":9")).rejected).toContain("cannot connect");
    expect(await call("apply", ":9")).toMatchObject({ ok: false, hosts: { box: { outcome: "unreachable" } } });
    expect(await call("status", ":9")).toMatchObject({ ok: false, hosts: { box: { state: "down" } } });
  });

  it("with nothing to change is applied without loading execa, which `init` needs for git", async () => {
    writeFiles(cwd, {
      "spy.cjs": `process.on("exit", () => console.error("execa:", Object.keys(require.cache).some((file) => file.endsWith("execa.cjs"))));`,
      ssh_config: `ServerAliveInterval 7\nInclude "${guest.sshConfig}"`,
    });
    const env = { NODE_OPTIONS: `--require ${join(cwd, "spy.cjs")}` };
    const flags = [...sshFlags(guest), "--ssh-config", "ssh_config", "--yes"];
    const applied = await hostc(["apply", "box.hc", ...flags], { cwd, env });
    expect([applied.stdout, applied.stderr]).toEqual([expect.stringContaining("no changes"), "execa: false\n"]);
    expect((await hostc(["check", "box.hc"], { cwd, env })).stderr).toBe("execa: false\n");
    expect((await hostc(["init"], { cwd: scratchFolder(), env })).stderr).toBe("execa: true\n");
  });
});
