import {
  chmodSync,
  existsSync,
  linkSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { literal, Subject, scratchFolder, writeFiles } from "../support/hostc.ts";
import { managedTreeOf, treeOf } from "../support/tree.ts";

function directory(files: Record<string, string> = {}) {
  const root = scratchFolder(files);
  const read = (path: string) => readFileSync(join(root, path), "utf8");
  return { root, read, box: new Subject(["--root", root]) };
}

describe("apply --root", () => {
  it("creates, changes and removes a file, with a diff", async () => {
    const { box, read, root } = directory();
    expect((await box.apply('files."/etc/app/a".text = "1\\n2\\n"')).summary).toEqual(["create file /etc/app/a"]);
    const { changes } = await box.apply('files."/etc/app/a" { text = "1\\n3\\n", mode = "0640" }');
    expect(changes).toMatchObject([{ action: "update", details: ["mode 0644 → 0640"] }]);
    expect(changes[0].diff).toBe("--- /etc/app/a\n+++ /etc/app/a\n@@ -1,2 +1,2 @@\n 1\n-2\n+3\n");
    expect(read("etc/app/a")).toBe("1\n3\n");
    expect((await box.apply("")).summary).toEqual(["remove file /etc/app/a"]);
    expect(managedTreeOf(root)).toEqual({});
  });

  it("changes nothing in a plan, and does not make the directory", async () => {
    const root = join(scratchFolder(), "new");
    const box = new Subject(["--root", root]);
    expect((await box.run(["plan", "--detailed-exitcode"], 'files."/a".text = ""')).status).toBe(2);
    expect(existsSync(root)).toBe(false);
    await box.apply();
    expect((await box.run(["plan", "--detailed-exitcode"])).status).toBe(0);
  });

  it("repairs drift in content, mode and kind", async () => {
    const { box, root } = directory();
    await box.apply(
      'files."/a".text = "a"\nfiles."/b".text = "b"\nfiles."/c".link = "a"\ndirectories."/d".mode = "0750"',
    );
    const before = managedTreeOf(root);
    writeFileSync(join(root, "a"), "x");
    chmodSync(join(root, "b"), 0o666);
    chmodSync(join(root, "d"), 0o2777);
    expect((await box.apply()).summary).toEqual(["update directory /d", "update file /a", "update file /b"]);
    expect(managedTreeOf(root)).toEqual(before);
  });

  it.each(["other", "original"])("brings back a file that it replaced with %s text", async (text) => {
    const { box, root } = directory({ "etc/motd": "original" });
    chmodSync(join(root, "etc/motd"), 0o604);
    symlinkSync("motd", join(root, "etc/link"));
    const before = managedTreeOf(root);
    await box.apply(`files."/etc/motd" { text = "${text}", mode = "0604" }\nfiles."/etc/link".text = "x"`);
    await box.apply('files."/etc/motd".text = "again"\nfiles."/etc/link".text = "x"');
    expect((await box.apply("")).summary).toEqual(["restore file /etc/motd", "restore file /etc/link"]);
    expect(managedTreeOf(root)).toEqual(before);
  });

  it("keeps a copy of an edit that it overwrites", async () => {
    const { box, root, read } = directory();
    await box.apply('files."/a".text = "ours"');
    writeFiles(root, { a: "theirs" });
    const { changes } = await box.apply();
    expect([read("a"), read(changes[0].details[0].split(" ").at(-1))]).toEqual(["ours", "theirs"]);
  });

  it("leaves the mode of a directory that was there, unless the config states one", async () => {
    const { box, root } = directory({ "tmp/x": "" });
    chmodSync(join(root, "tmp"), 0o1777);
    expect((await box.apply('directories."/tmp" {}')).summary).toEqual([]);
    expect((await box.apply('directories."/tmp".mode = "0755"')).summary).toEqual(["update directory /tmp"]);
  });

  it("gives a directory its mode back when the config no longer states one", async () => {
    const { box, root } = directory({ "a/x": "", "b/x": "" });
    const before = managedTreeOf(root);
    await box.apply('directories."/a".mode = "0700"\ndirectories."/b".mode = "0700"');
    expect((await box.apply('directories."/a" {}')).summary).toEqual(["update directory /a", "restore directory /b"]);
    expect(managedTreeOf(root)).toEqual(before);
  });

  it("takes two spellings of one place for one thing", async () => {
    const { box, root, read } = directory({ "usr/bin/old": "stock" });
    symlinkSync("usr/bin", join(root, "bin"));
    symlinkSync("/usr", join(root, "other"));
    const before = managedTreeOf(root);
    const files = (folder: string) => `files."${folder}/x".text = "x"\nfiles."${folder}/old".text = "ours"\n`;
    await box.apply(files("/bin"));
    expect((await box.apply(files("/usr/bin"))).summary).toEqual([]);
    expect((await box.apply(`${files("/other/bin")}files."/bin/x".text = "x"`)).summary).toEqual([]);
    expect([read("usr/bin/x"), read("usr/bin/old")]).toEqual(["x", "ours"]);
    expect((await box.tryApply(`${files("/other/bin")}files."/bin/x".text = "y"`)).refused).toHaveLength(1);
    await box.apply('directories."/other".mode = "0700"');
    expect(treeOf(root)["/usr"]).toBe("700 directory");
    await box.apply("");
    expect(managedTreeOf(root)).toEqual(before);
  });

  it("keeps a copy of a file that an editor has made of a link, and of a link that was bent", async () => {
    const { box, root, read } = directory();
    await box.apply('files."/a".link = "x"\nfiles."/b".link = "x"');
    for (const name of ["a", "b"]) rmSync(join(root, name));
    writeFiles(root, { a: "theirs" });
    symlinkSync("y", join(root, "b"));
    const [a, b] = (await box.apply()).changes.map(({ details }) => details.at(-1).split(" ").at(-1));
    expect([read(a), readlinkSync(join(root, b))]).toEqual(["theirs", "y"]);
  });

  it("converges hundreds of files, and takes them away again", async () => {
    const { box, root, read } = directory({ "d/0/0": "stock" });
    const before = managedTreeOf(root);
    await box.apply('for i in range(0, 600) { files."/d/${mod(i, 60)}/${i}".text = "${i}" }');
    expect([read("d/59/599"), read("d/0/0")]).toEqual(["599", "0"]);
    await box.apply("");
    expect(managedTreeOf(root)).toEqual(before);
  });

  it("keeps a directory that holds data, and a copy of a file that someone edited", async () => {
    const { box, root, read } = directory();
    await box.apply('directories."/srv/data" {}\ndirectories."/srv/empty" {}\nfiles."/notes".text = "ours"');
    writeFiles(root, { "srv/data/photo": "only copy", notes: "theirs" });
    const { summary, notes, changes } = await box.apply("");
    expect(summary).toEqual(["remove directory /srv/empty", "remove file /notes"]);
    expect(notes).toMatchObject([{ kind: "directory", name: "/srv/data" }]);
    expect(read("srv/data/photo")).toBe("only copy");
    expect(read(changes[1].details[0].split(" ").at(-1))).toBe("theirs");
  });

  it.each([
    ['files."/srv".text = "x"', "a directory is there"],
    ['directories."/srv/photo" {}', "a file is there"],
    ['files."/srv/photo/x".text = "x"', "has paths beneath it"],
  ])("refuses %s over data, and changes nothing", async (source, reason) => {
    const { box, root } = directory({ "srv/photo": "only copy" });
    const before = treeOf(root);
    const result = await box.tryApply(`files."/other".text = ""\n${source}`);
    expect(result.status).toBe(1);
    expect(result.refused[0].reason).toContain(reason);
    expect(treeOf(root)).toEqual(before);
  });

  it("refuses a directory that belongs to another host, or to a later hostc", async () => {
    const { box, root, read } = directory();
    await box.apply('files."/a".text = "a"');
    box.file = "other.hc";
    expect((await box.tryApply("")).stderr).toContain("is the host `box`, not `other`");
    writeFiles(root, { "var/lib/hostc/state.json": '{"format": 99}' });
    expect((await box.tryApply()).stderr).toContain("from a later hostc");
    writeFiles(root, { "var/lib/hostc/state.json": '{"format": 1, "ho' });
    expect((await box.tryApply()).stderr).toContain("is damaged");
    expect(read("a")).toBe("a");
  });

  it("touches nothing outside, whatever the links inside say", async () => {
    const outside = scratchFolder({ victim: "safe", hard: "safe" });
    const { box, root, read } = directory();
    symlinkSync(outside, join(root, "etc"));
    symlinkSync(`../../../../../..${outside}`, join(root, "opt"));
    symlinkSync(outside, join(root, "var"));
    symlinkSync(join(outside, "victim"), join(root, "file"));
    linkSync(join(outside, "hard"), join(root, "hard"));
    const before = treeOf(outside);
    await box.apply(`files."/etc/victim".text = "1"
files."/opt/new/x".text = "2"
files."/file".text = "3"
files."/hard" { text = "safe", mode = "0600" }`);
    expect(treeOf(outside)).toEqual(before);
    expect(read(`${outside}/victim`)).toBe("1");
    await box.apply("");
    expect(treeOf(outside)).toEqual(before);
  });

  it("writes any name and any bytes exactly", async () => {
    const { box, root } = directory();
    const names = ["a b", "it's", '"$(touch x)"', "-rf", "*", "back\\slash", "é日本", "%s"];
    const bytes = Buffer.from(Array.from({ length: 512 }, (_, i) => i % 256));
    writeFiles(box.folder, { "blob.bin": bytes });
    const files = names.map((name) => `files.${literal(`/d/${name}`)}.text = ${literal(`${name}\\c\\0101\n`)}`);
    await box.apply(`${files.join("\n")}\nfiles."/blob".source = "blob.bin"`);
    for (const name of names) expect(readFileSync(join(root, "d", name), "utf8")).toBe(`${name}\\c\\0101\n`);
    expect(readFileSync(join(root, "blob"))).toEqual(bytes);
  });

  it("keeps a secret out of its output and its books, and changes nothing without it", async () => {
    const { box, root, read } = directory();
    const source = 'files."/a".text = "a"\nfiles."/token".secret = "T=${secret("env:TOKEN")}"';
    expect((await box.tryApply(source)).stderr).toContain("TOKEN is not set");
    expect(treeOf(root)).toEqual({});
    for (const value of ["canary-1", "canary-2"]) {
      box.env = { TOKEN: value };
      const { stdout, stderr, summary } = await box.apply();
      expect(summary.at(-1)).toContain("/token");
      expect(treeOf(root)["/token"]).toBe(`600 T=${value}`);
      expect(stdout + stderr + JSON.stringify(treeOf(join(root, "var")))).not.toContain("canary");
    }
    expect((await box.apply('files."/token".text = "plain"')).stdout).not.toContain("canary");
    expect(read("token")).toBe("plain");
  });

  it("lists what it cannot do as deferred, never as done", async () => {
    const { box } = directory();
    const { summary, deferred } = await box.apply('packages = ["hello"]\nusers.ann {}');
    expect(summary).toEqual([]);
    expect(deferred.map(({ kind, name }) => `${kind} ${name}`)).toEqual(["package hello", "user ann"]);
  });

  it("leaves the same tree after A and then B as after B alone", async () => {
    const leaf = fc.constantFrom('text = "1"', 'text = "2", mode = "0600"', 'link = "/elsewhere"', "directory");
    const config = fc.dictionary(fc.constantFrom("/a", "/a/b", "/a/b/c", "/a/d", "/old", "/e/f/g"), leaf).map((paths) =>
      Object.entries(paths)
        .filter(
          ([path, what]) => what === "directory" || !Object.keys(paths).some((other) => other.startsWith(`${path}/`)),
        )
        .filter(([path, what]) => path !== "/old" || what !== "directory")
        .map(([path, what]) => (what === "directory" ? `directories."${path}" {}` : `files."${path}" { ${what} }`))
        .join("\n"),
    );
    const property = fc.asyncProperty(config, config, async (a, b) => {
      const [both, alone] = [directory({ old: "stock" }), directory({ old: "stock" })];
      await both.box.must(["apply"], a);
      await Promise.all([both.box.apply(b), alone.box.must(["apply"], b)]);
      expect(managedTreeOf(both.root)).toEqual(managedTreeOf(alone.root));
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  }, 180_000);
});
