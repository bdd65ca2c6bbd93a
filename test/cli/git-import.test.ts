import { rmSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { check, missingTool } from "../lab/index.ts";
import { hostc, scratchFolder, writeFiles } from "../support/hostc.ts";

async function shared() {
  const cwd = scratchFolder({
    "motd/motd.hc": 'import "../words.hc" as words\nfiles."/etc/motd".text = read("motd.txt") + words.end',
    "motd/motd.txt": "first",
    "words.hc": 'let end = "!"',
  });
  const commit = async () =>
    (
      await check(
        [
          "sh",
          "-ec",
          "git init -q; git add .; git -c user.name=Lab -c user.email=lab@example.org commit -qm x; git rev-parse HEAD",
        ],
        { cwd },
      )
    ).trim();
  const first = await commit();
  writeFiles(cwd, { "motd/motd.txt": "second" });
  const env = { XDG_CACHE_HOME: scratchFolder() };
  const motdOf = (address: string) =>
    hostc(["eval", "box.hc", 'files."/etc/motd".text', "--json"], {
      cwd: scratchFolder({ "box.hc": `import "git+file://${cwd}${address}"` }),
      env,
    });
  return { cwd, first, second: await commit(), motdOf };
}

describe.skipIf(missingTool("git"))("an import from git", () => {
  it("has the files of its commit, and then needs the repository no more", async () => {
    const { cwd, first, second, motdOf } = await shared();
    expect((await motdOf(`#${first}:motd/motd.hc`)).stdout).toContain("first!");
    expect((await motdOf(`#${second}:motd/motd.hc`)).stdout).toContain("second!");
    rmSync(cwd, { recursive: true });
    expect((await motdOf(`#${first}:motd/motd.hc`)).stdout).toContain("first!");
  });

  it("says what is wrong with an address, at its line", async () => {
    const { first, motdOf } = await shared();
    const faults = {
      "#main:motd/motd.hc": "`main` is not a whole commit id",
      [`#${"0".repeat(40)}:motd/motd.hc`]: "the repository has no such commit",
      [`/gone#${first}:motd/motd.hc`]: "does not appear to be a git repository",
      [`#${first}:../x.hc`]: "does not lie inside the repository",
      [`#${first}:motd/mtod.hc`]: "did you mean `motd.hc`?",
      [`#${first}`]: "this is not the address of a module in git",
    };
    for (const [address, message] of Object.entries(faults)) {
      const { status, stderr } = await motdOf(address);
      expect([status, stderr.split("\n")[0]]).toEqual([1, expect.stringMatching(/^box.hc:1:8: error\[import\]/)]);
      expect(stderr).toContain(message);
    }
  });
});
