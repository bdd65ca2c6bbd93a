import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CODES } from "../../lang/diagnostic.ts";
import { project } from "./support.ts";

// Each NAME.hc is a host, and NAME.txt is what checking it prints. `vitest --update` rewrites them.
const folder = join(import.meta.dirname, "golden");
const read = (name) => readFileSync(join(folder, name), "utf8");
const names = readdirSync(folder).flatMap((file) => (file.endsWith(".hc") ? file.slice(0, -3) : []));

test.each(names)("%s", async (name) => {
  const { host, render } = project({
    "host.hc": read(`${name}.hc`),
    "common/base.hc": read("common/base.hc"),
    "builtin/users.hc": read("builtin/users.hc"),
  });
  await expect(`${render(host.check())}\n`).toMatchFileSnapshot(join(folder, `${name}.txt`));
});

test.each(CODES)("the code %s has a golden file", (code) => {
  expect(names).toContain(code);
});
