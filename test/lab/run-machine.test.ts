import { existsSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { repository, scratchFolder, writeFiles } from "../support/hostc.ts";
import { check, execute, missingTool } from "./index.ts";

const testFile = (name: string, body: string, how = "it") => `import { appendFileSync, existsSync } from "node:fs";
import { expect, it } from "vitest";
${how}("works", () => { appendFileSync("ran", "${name} "); ${body} });`;

it.skipIf(missingTool("git"))(
  "the machine tier goes on where it stopped, for each state of the checkout",
  async () => {
    const cwd = scratchFolder({
      ".gitignore": "node_modules\nran\nmended\n",
      "vitest.config.mjs": 'export default { test: { projects: [{ test: { name: "machine" } }] } };',
      "test/machine/a.test.ts": testFile("a", ""),
      "test/machine/b.test.ts": testFile("b", 'expect(existsSync("mended")).toBe(true);'),
      "test/machine/c.test.ts": testFile("c", "", "it.skip"),
    });
    symlinkSync(join(repository, "node_modules"), join(cwd, "node_modules"));
    const commit = "git init -q; git add .; git -c user.name=t -c user.email=t@example.org commit -qm t";
    await check(["sh", "-ec", commit], { cwd });
    const env = { XDG_CACHE_HOME: scratchFolder() };
    const run = async (...words: string[]) => {
      const log = join(cwd, "ran");
      rmSync(log, { force: true });
      const program = join(repository, "test/lab/run-machine.ts");
      const { status, stdout } = await execute([process.execPath, "--import", "tsx", program, ...words], { cwd, env });
      const ran = existsSync(log) ? readFileSync(log, "utf8").trim() : "";
      return { status, ran, last: stdout.trim().split("\n").at(-1), stdout };
    };

    const first = await run();
    expect(first).toMatchObject({ status: 1, ran: "a b" });
    expect(first.stdout).toMatch(/passed .* a\.test\.ts\n +failed .* b\.test\.ts\n +skipped .* c\.test\.ts\n1 of 3/);
    writeFiles(cwd, { mended: "" });
    const clean = expect.stringMatching(/^2 of 3 files have passed on [0-9a-f]+$/);
    expect(await run("a", "test/machine/b.test.ts")).toMatchObject({ status: 0, ran: "b", last: clean });
    expect(await run("--again", "a")).toMatchObject({ ran: "a" });
    expect(await run("nope")).toMatchObject({ status: 2, ran: "" });

    writeFiles(cwd, { stray: "" });
    expect(await run("--summary")).toMatchObject({ ran: "", last: expect.stringMatching(/^0 of 3 .*-changed-/) });
    rmSync(join(cwd, "stray"));
    expect(await run("--summary")).toMatchObject({ last: clean });
  },
  180_000,
);
