import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { type Base, findBase } from "../../../operations/base/base.ts";
import { findAllExtraPackages, keepWithBase } from "../../../operations/base/extra-packages.ts";
import { verifyBase } from "../../../operations/base/verify.ts";
import { asset } from "../../../target/assets.ts";
import { systemOf } from "../../generators/harness.ts";
import { check, missingTool } from "../../lab/index.ts";
import { scratchFolder } from "../../support/hostc.ts";

/** As the first release built it: with no keyring, list of firmware or downloader. */
function earlyBase(): Promise<Base> {
  const given = scratchFolder({
    ...{ "system.tar.zst": "", version: "6.12\n", drivers: "igb\n", "apt/sources/debian.sources": "Suites: trixie " },
    "apt/status": "Package: mawk\nProvides: awk, other (= 1)\n\n",
  });
  return findBase("trixie", { given, builder: undefined, onProgress() {} });
}

describe("on a controller without apt", () => {
  beforeEach(async () => {
    const folder = scratchFolder();
    await check(["ln", "-s", "/bin/sh", folder]);
    vi.stubEnv("PATH", folder);
  });
  afterEach(() => void vi.unstubAllEnvs());

  const source = 'apt.sources.a { url = "http://a.example", trusted = true }';
  const fetchedKey = 'apt.sources.a { url = "http://a.example", keyUrl = "file:/key" }';

  it.each([
    ["nothing that the base lacks", 'packages = ["mawk", "awk", "other"]', false, "controller"],
    ["a package", 'packages = ["hello"]', false, "target"],
    ["a gathered package", 'packages = ["hello"]', true, "controller"],
    ["a gathered package and a source", `packages = ["hello"]\n${source}`, true, "controller"],
    ["a key to fetch", `packages = ["hello"]\n${fetchedKey}`, true, "target"],
    ["a pin", 'packages = ["hello"]\napt.pins.hello { pin = "version 1", priority = 9 }', true, "target"],
  ])("a host with %s", async (_, text, gathered, place) => {
    const [base, system] = [await earlyBase(), systemOf(text)];
    if (gathered) keepWithBase(base, system, { directory: scratchFolder({ missing: "" }), missing: [] });
    expect((await findAllExtraPackages(base, system, () => {})) ? "controller" : "target").toBe(place);
  });
});

it.skipIf(missingTool("zstd"))("an early base system is taken, and one that is cut short is not", async () => {
  const base = await earlyBase();
  expect(base).toMatchObject({ firmware: null, downloader: false });
  const file = join(base.directory, "system.tar.zst");
  await check(["sh", "-c", 'seq 10000 | zstd >"$0"', file]);
  await verifyBase(base);
  await check(["truncate", "-s", "-9", file]);
  await expect(verifyBase(base)).rejects.toThrow("is damaged");
});

it.skipIf(missingTool("busybox"))(
  "the installer's name servers can be read by apt's user, and its keys cannot",
  async () => {
    const cwd = scratchFolder({ "overlay/etc/resolv.conf": "", "overlay/key": "" });
    writeFileSync(join(cwd, "library"), asset("operations/install/installer.sh"));
    const listing = await check(["sh", "-ec", ". ./library; archive overlay | busybox cpio -tv"], { cwd });
    expect(listing).toMatch(/^-rw-r--r-- .* etc\/resolv\.conf\n-rwx------ .* key$/m);
  },
);
