// These need only containers. They are in this tier because they use the product's own base system.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Base, findBase } from "../../operations/base/base.ts";
import { findAllExtraPackages } from "../../operations/base/extra-packages.ts";
import { verifyExtraPackages } from "../../operations/base/verify.ts";
import { downloadOn } from "../../operations/install/download.ts";
import { asset } from "../../target/assets.ts";
import { connect } from "../../target/connect.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import { systemOf } from "../generators/harness.ts";
import { type Container, check, startContainer, whyNoContainers } from "../lab/index.ts";
import { scratchFolder } from "../support/hostc.ts";

const debsIn = (folder: string) => readdirSync(folder).filter((name) => name.endsWith(".deb"));

describe.skipIf(whyNoContainers())("the downloads of an install", () => {
  const ending = new AbortController();
  let base: Base;
  let old: Container;

  beforeAll(async () => {
    base = await findBase("trixie", { given: undefined, builder: undefined, onProgress: console.log });
    const packages = [
      { name: "widget", version: "1.0", depends: "hello" },
      { name: "widget", version: "2.0" },
      { name: "needy", depends: "nowhere" },
    ];
    const vendor = { url: "https://apt.vendor.test/debian", packages };
    old = await startContainer({ release: "bookworm", network: { vendor, mirror: true } });
    await old.must("chmod 600 /etc/resolv.conf");
  });
  afterAll(() => {
    ending.abort();
    return old?.stop();
  });

  async function download(more: string) {
    const { url, keyUrl, trust } = old.network.vendor;
    const system = systemOf(`apt.sources.vendor { url = "${url}", keyUrl = "${keyUrl}" }\n${trust}\n${more}`);
    expect(await findAllExtraPackages(base, system, () => {})).toBeNull();
    const endpoint = { host: old.alias, user: "tester", port: null, configFile: old.sshConfig, options: [] };
    const into = scratchFolder();
    const job = {
      system,
      base,
      secrets: new Secrets({ folder: into, ask: () => Promise.reject() }),
      into,
      onProgress: () => {},
    };
    try {
      return await downloadOn(await connect({ type: "ssh", endpoint }, ending.signal), job);
    } finally {
      expect(await old.must("find /var/tmp -name 'hostc*'")).toBe("");
    }
  }

  it("follow the host's sources and pins, through a resolver that only the old system has", async () => {
    const extraPackages = await download(`packages = ["widget", "awk"]
apt.pins.widget { pin = "version 1.*", priority = 900 }
files."/etc/apt/auth.conf.d/vendor.conf".secret = "machine apt.vendor.test login a password b"`);
    expect(debsIn(extraPackages.directory)).toEqual([expect.stringMatching(/^hello_/), "widget_1.0_all.deb"]);
    const key = readFileSync(join(old.network.vendor.folder, "key.gpg"));
    expect(readFileSync(join(extraPackages.directory, "keyrings/hostc-vendor.gpg"))).toEqual(key);
    await verifyExtraPackages(extraPackages);
    writeFileSync(join(extraPackages.directory, "widget_1.0_all.deb"), "cut short");
    await expect(verifyExtraPackages(extraPackages)).rejects.toThrow("widget_1.0_all.deb is damaged");
  });

  it("fail for a package that cannot be installed", async () => {
    await expect(download('packages = ["needy"]')).rejects.toThrow(/needy : Depends: nowhere/);
  });

  it("fail for a package that is not the one which was signed", async () => {
    const file = join(old.network.vendor.folder, "pool/widget_2.0_all.deb");
    writeFileSync(file, readFileSync(file).reverse());
    await expect(download('packages = ["widget"]')).rejects.toThrow(/Hash Sum mismatch/);
  });

  it("need no keyring of Debian's on the controller", async () => {
    const cwd = join(scratchFolder({ "with space/.keep": "" }), "with space");
    const hide = 'mount -t tmpfs none /usr/share/keyrings; mount -t tmpfs none /etc/apt/trusted.gpg.d; exec "$@"';
    const script = [
      "sh",
      "-c",
      asset("operations/base/packages.sh"),
      "sh",
      "base",
      base.directory,
      "amd64",
      "hello",
      "nowhere",
    ];
    await check(["unshare", "--mount", "sh", "-ec", hide, "sh", ...script], { cwd, env: process.env });
    expect(debsIn(cwd)).toEqual([expect.stringMatching(/^hello_/)]);
    expect(readFileSync(join(cwd, "missing"), "utf8")).toBe("nowhere\n");
  });
});
