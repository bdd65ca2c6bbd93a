import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { hostc, scratchFolder } from "../support/hostc.ts";
import { inProgram } from "../support/library.ts";

const motd = 'files."/etc/motd".text = "hi"';

describe("the library", () => {
  it("applies, and gives the reports of the command line", async () => {
    const cwd = scratchFolder({ "box.hc": motd });
    const json = async (...words) => JSON.parse((await hostc([...words, "box.hc", "--json"], { cwd })).stdout);
    const [before, first, second] = await inProgram(
      cwd,
      `const options = { root: "a" };
      return [await status("box.hc", options), await apply("box.hc", options), await apply("box.hc", options)];`,
    );
    expect(readFileSync(join(cwd, "a/etc/motd"), "utf8")).toBe("hi");
    expect([before.hosts.box.drift.changes > 0, before]).toEqual([true, await json("status", "--root", "b")]);
    expect(first).toEqual({ ok: true, hosts: (await json("apply", "--root", "b")).hosts, diagnostics: [] });
    expect([first.hosts.box.outcome, second.hosts.box.outcome]).toEqual(["changed", "unchanged"]);
  });

  it("changes nothing unless `confirm` agrees to the plan", async () => {
    const cwd = scratchFolder({ "box.hc": motd });
    const [shown, planned, refusal, agreed] = await inProgram(
      cwd,
      `let shown;
      const refusal = await apply("box.hc", { root: "a", confirm: (plans) => !(shown = plans) }).catch((e) => e.message);
      return [shown, await plan("box.hc", { root: "a" }), refusal, await apply("box.hc", { root: "b", confirm: () => true })];`,
    );
    expect([shown, refusal]).toEqual([planned.hosts, "not confirmed, so nothing is changed"]);
    expect([existsSync(join(cwd, "a")), agreed.ok, existsSync(join(cwd, "b/etc/motd"))]).toEqual([false, true, true]);
  });

  it("has `ask` answer a secret, and without it reports the host as failed", async () => {
    const cwd = scratchFolder({ "box.hc": 'files."/etc/token".secret = secret("prompt:Token")' });
    const [without, asked] = await inProgram(
      cwd,
      `return [await apply("box.hc", { root: "a" }), await apply("box.hc", { root: "a", ask: async (text) => text })];`,
    );
    expect(without).toMatchObject({ ok: false, hosts: { box: { outcome: "failed" } } });
    expect(without.hosts.box.error.message).toContain("pass `ask`");
    expect([asked.ok, readFileSync(join(cwd, "a/etc/token"), "utf8")]).toEqual([true, "Token"]);
  });

  it("gives faults in the files as diagnostics, and rejects wrong options", async () => {
    const cwd = scratchFolder({ "bad.hc": "nope = 1", "box.hc": motd, file: "" });
    const [faulty, rejections] = await inProgram(
      cwd,
      `const wrong = [() => apply("box.hc", { root: "a", batch: { hosts: 0 } }), () => apply("box.hc", { root: "a", canary: ["x"] }),
        () => status("box.hc", { root: "a", target: "root@127.0.0.1:9" }), () => plan("box.hc", { root: "file" })];
      return [await Promise.all([compile, plan, apply, status].map((each) => each("bad.hc", { root: "a" }))),
        await Promise.all(wrong.map((each) => each().catch((error) => error.message)))];`,
    );
    for (const result of faulty) expect([result.hosts, result.diagnostics[0].code]).toEqual([{}, "unknown-option"]);
    expect(faulty.map(({ ok }) => ok)).toEqual([undefined, undefined, false, false]);
    expect(rejections).toEqual(
      ["`batch`", "neither a host", "only one of", "not a directory"].map((words) => expect.stringContaining(words)),
    );
    expect(existsSync(join(cwd, "a"))).toBe(false);
  });
});
