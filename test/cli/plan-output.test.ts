import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createColors } from "picocolors";
import { describe, expect, it, vi } from "vitest";
import type { Change, Remark, Stage } from "../../applier/plan/plan.ts";
import { aptProgressOf } from "../../applier/run/apt-progress.ts";
import { showPlans } from "../../cli/show-plan.ts";
import { summarizePlans } from "../../cli/show-question.ts";
import { plan as planHosts } from "../../operations/apply/plan.ts";
import type { Event } from "../../operations/frontend.ts";
import { LibraryFrontend } from "../../operations/library/frontend.ts";
import { type HostPlan, hostPlanOf } from "../../operations/plan-report.ts";
import { sha256 } from "../../target/hash.ts";
import { sh } from "../../target/shell/script.ts";
import { hostc, repository, scratchFolder, writeFiles } from "../support/hostc.ts";

const script = "/usr/libexec/hostc/firewall";
const firewall = "firewall.enable = true\n";

/** A host file, and the directory that is its target. */
function site(source: string, files: Record<string, string> = {}) {
  const cwd = scratchFolder({ "box.hc": source, ...files });
  const run = async (...words: string[]) => {
    const { status, stdout, stderr } = await hostc([...words, "box.hc", "--root", "root"], { cwd });
    expect(status, stderr).toBe(0);
    return stdout;
  };
  return { cwd, run, declare: (text: string) => writeFiles(cwd, { "box.hc": text }) };
}

describe("a plan for a person", () => {
  it("leads with the user's own, shows access, and folds the rest of the example's features", async () => {
    const words = ["plan", "hosts/web.hc", "--root", join(scratchFolder(), "root")];
    const [text, verbose, json] = await Promise.all(
      [[], ["--verbose"], ["--json"]].map(async (flags) => (await hostc([...words, ...flags])).stdout),
    );
    const heads = text.slice(0, text.indexOf("  Deferred:")).replace(/^ {6}.*\n| \(\/.*\)/gm, "");
    await expect(heads.replace(/\b\d+ /g, "N ")).toMatchFileSnapshot("golden/folded.txt");
    expect(text).toContain("+admin ALL=(ALL:ALL) NOPASSWD: ALL");
    const changes: Change[] = JSON.parse(json).hosts.web.changes;
    expect(verbose.match(/^ {2}\+ create \w+ \S+/gm)).toEqual(
      changes.map(({ kind, name }) => `  + create ${kind} ${name}`),
    );
    expect(changes.length).toBeGreaterThan(70);
    expect(new Set(changes.flatMap(Object.keys))).toEqual(new Set(["action", "kind", "name", "details", "diff"]));
  });

  it("goes by who has defined a thing, and not by its path", async () => {
    const { run } = site(
      `import "mine.hc"\n${firewall}time.zone = "UTC"
files."/usr/libexec/hostc/mine".text = "mine"
systemd.services.hostc-firewall.description = force "My firewall"`,
      { "mine.hc": 'system.files."/etc/hostc/from-module".text = "mine"' },
    );
    const text = await run("plan");
    for (const path of [
      "/usr/libexec/hostc/mine",
      "/etc/hostc/from-module",
      "/etc/systemd/system/hostc-firewall.service",
    ])
      expect(text.slice(0, text.indexOf("/etc/hostc/firewall.nft"))).toContain(`+ create file ${path}\n`);
    expect(text).toMatch(/\n {4}time +file \/etc\/timezone; link \/etc\/localtime\n/);
    expect(text).not.toContain(`file ${script}`);
  });

  it("shows a file that it takes over or that was edited, and every removal", async () => {
    const { cwd, run, declare } = site(firewall, { [`root${script}`]: "theirs\n" });
    expect(await run("apply")).toMatch(/~ update file \/usr\/libexec\/hostc\/firewall.*\n {6}-theirs\n/s);
    writeFiles(cwd, { [`root${script}`]: "edited\n" });
    expect(await run("apply")).toMatch(/it was edited on the host.*\n {6}-edited\n/s);
    declare("");
    const { changes } = JSON.parse(await run("plan", "--json")).hosts.box;
    expect((await run("plan")).match(/^ {2}(- remove|~ restore) /gm)).toHaveLength(changes.length);
  });

  it("shows what a small edit of an option does, beside the folded script of a newer hostc", async () => {
    const { cwd, run, declare } = site(firewall);
    await run("apply");
    declare(`${firewall}time.zone = "UTC"`);
    expect(await run("plan")).toContain("+ create file /etc/timezone\n      +UTC\n");

    const state = join(cwd, "root/var/lib/hostc/state.json");
    const today = sha256(readFileSync(join(repository, "modules/firewall/firewall.sh")));
    writeFileSync(state, readFileSync(state, "utf8").replace(today, sha256("older\n")));
    writeFiles(cwd, { [`root${script}`]: "older\n" });
    declare(`${firewall}firewall.allowTcp = [8443]`);
    const text = await run("plan");
    expect(text).toMatch(/~ update file \/etc\/hostc\/firewall.nft\n.*\n {6}\+[^\n]*8443/s);
    expect(text).toMatch(/\n {4}firewall +updated script \/usr\/libexec\/hostc\/firewall\n/);
    expect(text).not.toContain("older");
  });

  it("draws deferred storage only the first time, or when asked", async () => {
    const { run, declare } = site('pools.tank {}\ndatasets."tank/a" {}\nfiles."/a".text = "a"');
    expect(await run("apply")).toContain("Storage, as declared");
    declare('pools.tank {}\ndatasets."tank/a" {}\nfiles."/a".text = "b"');
    expect(await run("plan")).not.toContain("Storage");
    expect(await run("plan", "--verbose")).toContain("Storage, as declared");
  });

  it("does not ask the compiler for origins when nothing changes", async () => {
    const { cwd, run } = site(firewall);
    const told = async () => {
      const frontend = new LibraryFrontend({});
      const notify = vi.spyOn(frontend, "notify");
      await planHosts([join(cwd, "box.hc")], { root: join(cwd, "root"), parallel: 1, timeout: 60 }, frontend);
      return notify.mock.calls.flatMap(([event]: [Event]) => (event.type === "plans" ? event.plans : []));
    };
    expect((await told()).map(({ features }) => typeof features)).toEqual(["function"]);
    await run("apply");
    expect((await told()).map(({ features }) => typeof features)).toEqual(["undefined"]);
  });
});

function planOf(host: string, changes: Change[], more: { stage?: Stage; notes?: Remark[]; refused?: Remark[] } = {}) {
  const { stage = "place", notes = [], refused = [] } = more;
  const steps = [{ stage, label: "", script: sh`:`, changes }];
  return hostPlanOf(host, `root@${host}`, { steps, notes, refused, deferred: [] });
}

describe("the plans of several hosts", () => {
  const show = (...plans: HostPlan[]) => showPlans(plans, { colors: createColors(false), verbose: false });
  const tmux = (): Change => ({ action: "create", kind: "package", name: "tmux" });
  const motd = (line: string): Change => ({ action: "update", kind: "file", name: "/etc/motd", diff: `+${line}\n` });
  const remarks = [{ kind: "pool", name: "tank", reason: "is full" }];

  it("show once what is the same, diff and all, and keep a refusal under its host", () => {
    const more = { notes: remarks, refused: remarks };
    expect(
      show(
        planOf("a", [motd("one"), tmux()], more),
        planOf("b", [motd("one"), tmux()], more),
        planOf("c", [motd("two"), tmux(), tmux()]),
        planOf("d", []),
      ),
    ).toBe(`On each of a, b, c:
  + create package tmux
On each of a, b:
  ~ update file /etc/motd
      +one
  Notes:
    pool tank: is full
a (root@a): 2 changes, 1 refused (shown above)
  Refused:
    pool tank: is full
b (root@b): 2 changes, 1 refused (shown above)
  Refused:
    pool tank: is full
c (root@c): 3 changes (1 change shown above)
  ~ update file /etc/motd
      +two
  + create package tmux
d (root@d): no changes`);
  });

  it("let no name drive the terminal, folded or shared", () => {
    const evil = "\x1b[2J";
    const hostile = (host: string): HostPlan => {
      const change: Change = { action: "create", kind: "file", name: evil, diff: "+x\n".repeat(30) };
      return { ...planOf(host, [change]), features: () => new Map([[change, { feature: "apps", foldable: true }]]) };
    };
    const text = show(hostile(`a${evil}`), hostile("b"));
    expect(text).toMatch(/apps +file \\x1b\[2J/);
    expect(text).not.toContain("\x1b");
  });

  it("are summed up for the question, with the risks by name", () => {
    const removals = [..."abcdefg"].map((name): Change => ({ action: "remove", kind: "package", name }));
    const dataset: Change = { action: "create", kind: "dataset", name: "tank/new" };
    expect(
      summarizePlans([
        planOf("a", [dataset], { stage: "datasets", notes: remarks }),
        { ...planOf("b", [motd("one"), ...removals]), takeovers: [motd("one")] },
      ]),
    ).toEqual([
      "",
      "9 changes on 2 hosts: 1 to create, 1 to update, 7 to remove",
      "  storage     dataset tank/new (on a)",
      "  removes     package a, package b, package c, package d, package e and 2 more (on b)",
      "  takes over  file /etc/motd (on b)",
      "  notes on    pool tank (on a)",
    ]);
  });
});

it.each([
  ["@apt - dlstatus:1:0.0000:Retrieving file 1 of 3", "download file 1 of 3, 0%"],
  ["@apt htop dlstatus:2:41.5:Retrieving file 2 of 3 (4s remaining)", "download htop, file 2 of 3, 41%"],
  ["@apt - pmstatus:libc6:i386:20.0000:Unpacking libc6:i386 (i386)", "unpack libc6, 20%"],
  ["@apt - pmstatus:htop:60.0000:Preparing to configure htop (amd64)", "set up htop, 60%"],
  ["@apt - pmstatus:htop:33.3333:Preparing for removal of htop (amd64)", "remove htop, 33%"],
  ["@apt - pmstatus:dpkg-exec:0.0000:Running dpkg", undefined],
  ["@step 3", undefined],
])("reads %s", (line, words) => {
  expect(aptProgressOf(line)).toBe(words);
});
