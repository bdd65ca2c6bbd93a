import { createHash } from "node:crypto";
import { chmodSync, existsSync, readFileSync, readlinkSync, rmSync, statSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { check, missingTool } from "../lab/index.ts";
import { hostc, literal, Subject, scratchFolder, writeFiles } from "../support/hostc.ts";
import { managedTreeOf } from "../support/tree.ts";

function directory(files: Record<string, string | Buffer> = {}) {
  const root = scratchFolder(files);
  const box = new Subject(["--root", root]);
  box.env = { XDG_CACHE_HOME: scratchFolder() };
  return {
    root,
    box,
    read: (path: string) => readFileSync(join(root, path), "latin1"),
    has: (path: string) => existsSync(join(root, path)),
  };
}

const sumOf = (bytes: string | Buffer) => createHash("sha256").update(bytes).digest("hex");

/** Serves the bytes at every path but /missing, and counts the requests. */
async function serve(bytes: string | Buffer) {
  const served = { url: "", requests: 0 };
  const server = createServer(({ url }, response) => {
    served.requests++;
    response.writeHead(url === "/missing" ? 404 : 200).end(bytes);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return Object.assign(served, { url: `http://127.0.0.1:${server.address().port}` });
}

describe("a download", () => {
  it("is fetched once, by the apply, and is removed like a file", async () => {
    const [{ box, read, root }, served] = [directory(), await serve("new")];
    const file = (path: string) =>
      `files."${path}" { url = "${served.url}/tool", sha256 = "${sumOf("new")}", mode = "0755" }\n`;
    expect((await box.plan(file("/opt/tool"))).changes).toMatchObject([{ details: [`from ${served.url}/tool`] }]);
    expect(served.requests).toBe(0);
    await box.apply(file("/opt/tool"));
    const other = directory();
    other.box.env = box.env;
    await other.box.apply(file("/a") + file("/b"));
    expect([read("opt/tool"), other.read("b"), served.requests]).toEqual(["new", "new", 1]);
    await hostc(["build", "box.hc", "--out", "out"], { cwd: box.folder, env: box.env });
    expect(readFileSync(join(box.folder, "out/box/root/opt/tool"), "utf8")).toBe("new");
    await box.apply("");
    expect(managedTreeOf(root)).toEqual({});
  });

  it.each([
    ["/tool", `has the sha256 ${sumOf("other")}, but the config expects ${sumOf("new")}`],
    ["/missing", "returned error: 404"],
  ])("changes nothing if %s is not what was asked for", async (path, message) => {
    const [{ box, has }, { url }] = [directory(), await serve("other")];
    const result = await box.tryApply(
      `files."/a".text = ""\nfiles."/tool" { url = "${url}${path}", sha256 = "${sumOf("new")}" }`,
    );
    expect([result.status, result.stderr, has("a")]).toEqual([1, expect.stringContaining(message), false]);
  });
});

describe("a folder or an archive", () => {
  const first = { "site/index.html": "one", "site/old/page": "old", "site/run": "#!/bin/sh", "site/config": "theirs" };

  it("brings its files, takes back those that it loses, and leaves all others", async () => {
    const { box, read, has, root } = directory({ "srv/upload": "mine", "srv/index.html": "before" });
    writeFiles(box.folder, { ...first, "site/.git/HEAD": "" });
    chmodSync(join(box.folder, "site/run"), 0o700);
    symlinkSync("index.html", join(box.folder, "site/home"));
    await box.apply('directories."/srv".source = "site"\nfiles."/srv/config".text = "ours"');
    expect([
      read("srv/home"),
      read("srv/config"),
      statSync(join(root, "srv/run")).mode & 0o777,
      has("srv/.git"),
    ]).toEqual(["one", "ours", 0o755, false]);
    rmSync(join(box.folder, "site/old"), { recursive: true });
    expect((await box.apply()).summary).toEqual(["remove file /srv/old/page", "remove directory /srv/old"]);
    await box.apply("");
    expect([read("srv/upload"), read("srv/index.html"), has("srv/run")]).toEqual(["mine", "before", false]);
  });

  const packers = [
    ["tar.gz", ["tar", "-czf", "archive", "site"]],
    ["zip", ["python3", "-m", "zipfile", "-c", "archive", "site"]],
  ] as const;
  it.skipIf(missingTool("unzip") || missingTool("python3")).each(packers)(
    "unpacks a %s, and follows the next version",
    async (_, pack) => {
      const { box, read, has } = directory({ "srv/upload": "mine" });
      const configFor = async (files: Record<string, string>, strip = 1) => {
        const cwd = scratchFolder(files);
        await check([...pack], { cwd });
        const bytes = readFileSync(join(cwd, "archive"));
        return `directories."/srv" { url = "${(await serve(bytes)).url}/a", sha256 = "${sumOf(bytes)}", strip = ${strip} }\nfiles."/srv/config".enable = false`;
      };
      await box.apply(await configFor(first));
      expect([read("srv/old/page"), has("srv/config")]).toEqual(["old", false]);
      await box.apply(await configFor({ "site/index.html": "two" }));
      expect([read("srv/index.html"), has("srv/old"), read("srv/upload")]).toEqual(["two", false, "mine"]);
      expect((await box.tryApply(await configFor({ "site/a": "" }, 2))).stderr).toContain(
        "has nothing in it after `strip`",
      );
      await box.apply("");
      expect([has("srv/index.html"), read("srv/upload")]).toEqual([false, "mine"]);
    },
  );
});

describe("absent", () => {
  const absent = (path: string) => `files."${path}".absent = true\n`;

  it("removes a file and a link, makes no parent, and brings them back", async () => {
    const { box, read, has, root } = directory({ "etc/a": "first" });
    symlinkSync("a", join(root, "etc/link"));
    const { summary } = await box.apply(absent("/etc/a") + absent("/etc/link") + absent("/no/such"));
    expect([summary, has("etc/a"), has("no")]).toEqual([["remove file /etc/a", "remove link /etc/link"], false, false]);
    writeFiles(root, { "etc/a": "second" });
    expect((await box.apply()).stderr).toContain("a copy is in /var/lib/hostc/edited/a.");
    writeFiles(root, { "no/such": "theirs" });
    await box.apply("");
    expect([read("etc/a"), readlinkSync(join(root, "etc/link")), read("no/such")]).toEqual(["first", "a", "theirs"]);
  });

  it("refuses a directory", async () => {
    const { box } = directory({ "etc/d/a": "" });
    expect((await box.tryApply(absent("/etc/d"))).stderr).toContain(
      "a directory is there, which hostc will not remove",
    );
  });
});

describe("once", () => {
  it("writes only what is missing, and takes back only what is unchanged", async () => {
    const { box, read, has, root } = directory({ there: "theirs" });
    const all = (text: string) =>
      ["there", "used", "unused"].map((name) => `files."/${name}" { text = "${text}", once = true }`).join("\n");
    expect((await box.apply(all("seed"))).summary).toEqual(["create file /unused", "create file /used"]);
    writeFiles(root, { used: "data" });
    expect((await box.apply(all("other seed"))).summary).toEqual([]);
    expect((await box.apply("")).notes).toMatchObject([{ name: "/used", reason: expect.stringContaining("stays") }]);
    expect([read("there"), read("used"), has("unused")]).toEqual(["theirs", "data", false]);
  });
});

describe("lines", () => {
  const lines = (...all: string[]) => `files."/etc/f".lines = [${all.map(literal).join(", ")}]`;

  it("adds what is missing, keeps the rest byte for byte, and shows none of it", async () => {
    const { box, read, root } = directory({ "etc/f": Buffer.from("pass\xff\0word\nhad", "latin1") });
    chmodSync(join(root, "etc/f"), 0o640);
    const { changes, stdout } = await box.apply(lines("had", "-n a.*\\1"));
    expect(changes).toMatchObject([{ action: "update", details: ["add: -n a.*\\1"] }]);
    expect([stdout.includes("pass"), read("etc/f"), statSync(join(root, "etc/f")).mode & 0o777]).toEqual([
      false,
      "pass\xff\0word\nhad\n-n a.*\\1\n",
      0o640,
    ]);
    writeFiles(root, { "etc/f": "had\n-n a.*\\1\nlater\n" });
    await box.apply("");
    expect(read("etc/f")).toBe("had\nlater\n");
  });

  it("makes a file that is missing, and takes it back", async () => {
    const { box, read, root } = directory();
    await box.apply(lines("a", "b"));
    await box.apply(lines("b", "c"));
    expect(read("etc/f")).toBe("b\nc\n");
    await box.apply("");
    expect(managedTreeOf(root)).toEqual({});
  });
});

it("leaves a path as it was found, whichever ways it was declared in between", async () => {
  const ways = ['text = "own\\n"', 'link = "elsewhere"', "absent = true", 'lines = ["a", "b"]', 'lines = ["c"]'];
  const expected = (way: string, found: string | null) =>
    way.startsWith("text")
      ? "own\n"
      : way.endsWith('"b"]')
        ? "a\nb\n"
        : way.endsWith('"c"]')
          ? `${found ?? ""}c\n`
          : null;
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom("a\n", null),
      fc.shuffledSubarray(ways, { minLength: 3 }),
      async (found, order) => {
        const { box, read, has } = directory(found === null ? {} : { f: found });
        const content = () => (has("f") ? read("f") : null);
        for (const way of order) {
          await box.must(["apply"], `files."/f".${way}`);
          expect(content(), way).toBe(expected(way, found));
        }
        await box.must(["apply"], "");
        expect(content()).toBe(found);
      },
    ),
    { seed: 1, numRuns: Number(process.env.HOSTC_RUNS ?? 5), endOnFailure: true },
  );
});

it("shows a secret file's diff between the configs, with neither the values nor the host's bytes", async () => {
  const { box, root } = directory();
  const file = (port: number) => `files."/app.json".secret = toJson({ port = ${port}, password = secret("env:PASS") })`;
  box.env.PASS = "canary-value";
  const created = await box.apply(file(1));
  writeFiles(root, { "app.json": "canary-edit" });
  const changed = await box.plan(file(2));
  expect(changed.changes[0].diff).toMatch(/^-.*"port": ?1.*\n(.*\n)*\+.*"port": ?2/m);
  expect(changed.changes[0].diff).toContain("<secret env:PASS>");
  expect(created.stdout + changed.stdout + readFileSync(join(root, "var/lib/hostc/state.json"))).not.toContain(
    "canary",
  );
  expect((await box.plan(file(1))).changes).toEqual([
    { action: "update", kind: "file", name: "/app.json", details: ["secret content, not shown"] },
  ]);
  expect((await box.plan('files."/app.json".secret = "written out"')).stdout).not.toContain("written out");
});
