import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { check } from "../lab/process.ts";
import { repository, scratchFolder, writeFiles } from "../support/hostc.ts";

const minutes = 60_000;
const source = scratchFolder();
// npm's own settings stay, but not those of the `npm test` that runs this.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
);
const run = (cwd: string, ...command: [string, ...string[]]) => check(command, { cwd, env });

beforeAll(async () => {
  const files = await run(repository, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter((name) => name && existsSync(join(repository, name))))
    cpSync(join(repository, file), join(source, file));
  await run(
    source,
    "sh",
    "-ec",
    "git init -q; git add .; git -c user.name=test -c user.email=test@example.org commit -qm all",
  );
});

async function packed() {
  await run(source, "npm", "ci", "--ignore-scripts", "--prefer-offline", "--no-audit");
  return join(source, (await run(source, "npm", "pack", "--silent")).trim());
}

const program = `import { type ApplyResult, apply, compile, type HostPlan, plan, status } from "hostc";
const { hosts, diagnostics } = await compile("hosts");
const planned: HostPlan | undefined = (await plan("hosts/server.hc", { root: "fresh" })).hosts.server;
const [fault] = (await compile("bad.hc")).diagnostics;
const applied: ApplyResult = await apply("hosts/server.hc", { root: "applied" });
const drift: number | undefined = (await status("hosts/server.hc", { root: "applied" })).hosts.server?.drift?.changes;
// @ts-expect-error
const line: string | undefined = fault?.spans[0]?.line;
console.log(JSON.stringify([hosts.server?.config.packages, diagnostics, planned?.changes[0]?.action, fault?.code, line, applied.ok, drift]));`;

describe.each([
  ["npm pack", packed],
  ["a git URL", async () => `git+file://${source}`],
])("installed from %s", (_, spec) => {
  const cwd = scratchFolder({ "package.json": '{ "type": "module" }', "bad.hc": "\nnope = 1", "use.ts": program });
  const hostc = (...args: string[]) => run(cwd, join(cwd, "node_modules/.bin/hostc"), ...args);

  beforeAll(async () => {
    await run(cwd, "npm", "install", "--prefer-offline", "--no-audit", await spec());
    await hostc("init");
  }, 8 * minutes);

  it("applies the example fleet's NAS, and then finds nothing to do", async () => {
    const apply = () => hostc("apply", "node_modules/hostc/hosts/nas.hc", "--root", "out");
    await apply();
    expect(readFileSync(join(cwd, "out/etc/sanoid/sanoid.conf"), "utf8")).toContain("[tank/photos]");
    expect(await apply()).toContain("no changes");
    writeFiles(cwd, { "messy.hc": "a=1" });
    expect(await hostc("fmt", "messy.hc")).toContain("formatted");
    expect(await hostc("options", "scrub")).toContain("When it is scrubbed");
  });

  it("has the licences of the libraries in its bundles", () => {
    const notices = readFileSync(join(cwd, "node_modules/hostc/dist/THIRD-PARTY-NOTICES.txt"), "utf8");
    for (const file of [
      "chevrotain/LICENSE.txt",
      "handlebars/LICENSE",
      "yaml/LICENSE",
      "lodash-es/LICENSE",
      "execa/license",
      "cross-spawn/LICENSE",
    ])
      expect(notices).toContain(readFileSync(join(repository, "node_modules", file), "utf8").trim());
  });

  it("is a typed library", async () => {
    const tsc = join(repository, "node_modules/.bin/tsc");
    await run(cwd, tsc, "--strict", "--module", "nodenext", "--target", "es2022", "--skipLibCheck", "false", "use.ts");
    expect(JSON.parse(await run(cwd, process.execPath, "use.js"))).toEqual([
      ["curl", "htop"],
      [],
      "create",
      "unknown-option",
      2,
      true,
      0,
    ]);
    expect(existsSync(join(cwd, "fresh"))).toBe(false);
  });
});

it("installs globally from a git URL", { timeout: 8 * minutes }, async () => {
  const prefix = scratchFolder();
  await run(prefix, "npm", "install", "--global", "--install-links", "--prefix", prefix, `git+file://${source}`);
  expect(await run(prefix, join(prefix, "bin/hostc"), "check", "lib/node_modules/hostc/hosts")).toBe("3 hosts: ok\n");
});
