import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { exampleFleet } from "../generators/storage/fleet.ts";
import { execute, missingTool } from "../lab/index.ts";
import { hostc, scratchFolder, writeFiles } from "../support/hostc.ts";
import { inProgram } from "../support/library.ts";

async function shell(cwd: string, script: string) {
  const git = 'git() { command git -c user.name=t -c user.email=t@example.org -c protocol.file.allow=always "$@"; }';
  const { status, stdout, stderr } = await execute(["sh", "-ec", `${git}\n${script}`], { cwd });
  expect(status, stderr).toBe(0);
  return stdout;
}

const commit = (cwd: string) => shell(cwd, "git init -q; git add -A; git commit -qm next");

/** A repository with `before` committed, and `after` laid over it. */
async function changing(before: Record<string, string>, after: Record<string, string | null>) {
  const cwd = scratchFolder(before);
  await commit(cwd);
  for (const [name, text] of Object.entries(after))
    if (text === null) rmSync(join(cwd, name));
    else writeFiles(cwd, { [name]: text });
  return cwd;
}

const diff = (cwd: string, ...args: string[]) => hostc(["diff", "--from", "HEAD", ...args], { cwd });
const hostsOf = async (cwd: string, ...args: string[]) => JSON.parse((await diff(cwd, "--json", ...args)).stdout).hosts;

describe.skipIf(missingTool("git"))("diff", () => {
  const base = 'import "common/base.hc"\n';
  const before = {
    ...{ "hosts/common/base.hc": "", "hosts/nas.hc": base, "hosts/same.hc": "", "hosts/old.hc": 'host.tags = ["x"]' },
    "hosts/web.hc": `${base}files."/etc/motd".source = "common/motd"\nfiles."/etc/gone".text = ""`,
    "hosts/common/motd": "one\n",
    ".gitattributes": "hosts/common/* export-ignore\n",
  };
  const after = {
    "hosts/common/base.hc": 'packages = ["tmux"]',
    "hosts/web.hc": `${base}files."/etc/motd" { source = "common/motd", mode = "0600" }`,
    "hosts/common/motd": "two\n",
    "hosts/old.hc": null,
    "hosts/new.hc": 'users.ada.shell = "/bin/sh"',
  };

  it("shows a shared change once, and leaves the repository and no temporary file behind", async () => {
    const cwd = await changing(before, after);
    await shell(cwd, "git add hosts/web.hc; git config core.splitIndex true");
    const state = () => shell(cwd, "find . -type f -printf '%p %T@ ' -exec sha256sum {} ';' | sort");
    const [was, TMPDIR] = [await state(), scratchFolder()];
    const { status, stdout, stderr } = await hostc(["diff", "hosts", "--from", "HEAD"], { cwd, env: { TMPDIR } });
    expect([status, stderr, await state(), readdirSync(TMPDIR)]).toEqual([0, "", was, []]);
    await expect(stdout).toMatchFileSnapshot("golden/diff.txt");
  });

  it("compares two commits from any folder, by file or tag, and in the library", async () => {
    const cwd = await changing(before, after);
    const uncommitted = await hostsOf(cwd, "hosts");
    expect(uncommitted).toMatchObject({
      new: { outcome: "added" },
      old: { outcome: "removed" },
      same: { changes: [] },
    });
    expect((await inProgram(cwd, 'return diff("hosts", { from: "HEAD" })')).hosts).toEqual(uncommitted);
    await commit(cwd);
    expect((await diff(cwd, "hosts", "--detailed-exitcode")).status).toBe(0);
    writeFiles(cwd, { "hosts/nas.hc": "not valid" });
    const range = ["--from", "HEAD~", "--to", "HEAD"];
    expect(await hostsOf(join(cwd, "hosts/common"), "..", ...range)).toEqual(uncommitted);
    expect(Object.keys(await hostsOf(cwd, "hosts/old.hc", "hosts/new.hc", ...range))).toEqual(["new", "old"]);
    expect(Object.keys(await hostsOf(cwd, "hosts", "--tag", "x", ...range))).toEqual(["old"]);
    expect((await diff(cwd, "hosts", "--detailed-exitcode", ...range)).status).toBe(2);
  });

  it("shows no secret, needs none, and tells of an encrypted file that changes", async () => {
    const host = (value: string, reference: string) => `files."/etc/a".secret = "${value}"
users.ada.passwordHash = '$6$salt$${value}'
files."/etc/b".secret = secret("${reference}")
files."/etc/c".secret = secret("age:c.age")
files."/etc/d".secret = secret("file:d")`;
    const cwd = await changing(
      { "a.hc": host("hunter1", "env:ONE"), "c.age": "1", d: "hunter3" },
      { "a.hc": host("hunter2", "prompt:Two"), "c.age": "2", d: "hunter4", "b.hc": host("hunter5", "env:X") },
    );
    const { a, b } = await hostsOf(cwd, ".");
    expect(JSON.stringify([a, b])).not.toContain("hunter");
    expect(a.changes.map(({ name, details }) => `${name}: ${details}`)).toEqual([
      "ada: passwordHash changes",
      "/etc/a: content changes",
      "/etc/b: content <secret env:ONE> → <secret prompt:Two>",
      "age:c.age: its encrypted file changes",
    ]);
  });

  it("finds nothing in the example fleet as it is, and follows a host that is renamed", async () => {
    const cwd = await changing(exampleFleet, {});
    expect((await diff(cwd, ".")).stdout).toBe("3 hosts: 3 unchanged\n");
    await shell(cwd, `git mv web.hc shop.hc; echo 'host.renamedFrom = "web"' >>shop.hc`);
    for (const path of [".", "shop.hc"]) {
      const { shop, web } = await hostsOf(cwd, path);
      expect([shop.renamedFrom, web]).toEqual(["web", undefined]);
      expect(shop.changes.map(({ kind }) => kind)).not.toContain("disk");
    }
  });

  it("reads a submodule at its commit", async () => {
    const shared = await changing({ "base.hc": 'packages = ["sl"]' }, {});
    const cwd = await changing({ "a.hc": 'import "shared/base.hc"' }, {});
    await shell(cwd, `git submodule -q add ${shared} shared; git commit -qm sub; echo >shared/base.hc`);
    expect((await hostsOf(cwd, ".")).a.changes).toMatchObject([{ action: "remove", name: "sl" }]);
  });

  it("fails for errors in the later revision only, and names the revision", async () => {
    const cwd = await changing({ "hosts/a.hc": "time.zon = 1" }, { "hosts/a.hc": "" });
    const mended = await diff(cwd, "hosts");
    expect([mended.status, mended.stdout]).toEqual([0, expect.stringContaining("had errors: HEAD:hosts/a.hc:1:1")]);
    const broken = await diff(cwd, "hosts", "--to", "HEAD");
    expect([broken.status, broken.stderr]).toEqual([
      1,
      expect.stringMatching(/^HEAD:hosts\/a.hc:1:1.*\n1 \| time.zon/),
    ]);
  });

  it("names a revision, a path or a repository that is not there", async () => {
    const cwd = await changing({ "a.hc": "" }, {});
    for (const revision of ["nope", "--all", "HEAD..HEAD"])
      expect((await diff(cwd, ".", `--from=${revision}`)).stderr).toContain(`--from: \`${revision}\` names no commit`);
    expect((await diff(cwd, "b.hc")).stderr).toContain("b.hc has no host, in HEAD or in the working tree");
    expect((await diff(scratchFolder({ "a.hc": "" }), ".")).stderr).toContain("cannot find the git repository");
  });
});
