import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { hostc, repository, scratchFolder } from "../support/hostc.ts";

it("shows the error that hostc prints", async () => {
  const cwd = scratchFolder({ "hosts/nas.hc": '\ntime.zon = "Europe/Berlin"\n' });
  const { stderr } = await hostc(["check", "hosts/"], { cwd });
  expect(readFileSync(join(repository, "README.md"), "utf8")).toContain(
    `$ hostc check hosts/\n${stderr.trim()}\n\`\`\``,
  );
});
