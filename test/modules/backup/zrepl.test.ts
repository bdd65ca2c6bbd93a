import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { named, publicKey, scratch, textAt } from "../../generators/harness.ts";
import { exampleFleet, systemIn, unitLines, unitsLike } from "../../generators/storage/fleet.ts";
import { hostc } from "../../support/hostc.ts";

const keysOf = (host: string) => ({
  host: `ssh-ed25519 ${btoa(`host ${host}`)}`,
  backup: publicKey.replace(/ \S+$/, ""),
  zrepl: `x509 ${btoa(host)}`,
});
const lock = (...hosts: string[]) => ({
  "hostc.lock": JSON.stringify({
    format: 1,
    hosts: Object.fromEntries(hosts.map((host) => [host, { keys: keysOf(host) }])),
  }),
});

/** The example fleet with zrepl, and more lines for some hosts. */
function fleet(more: Record<string, string> = {}, locked = ["nas", "vault", "web"]) {
  const hosts = ["nas", "vault", "web"].map((name) => [
    `${name}.hc`,
    `${exampleFleet[`${name}.hc`]}\nbackup.engine = default "zrepl"\n${more[name] ?? ""}`,
  ]);
  return { ...exampleFleet, ...Object.fromEntries(hosts), ...lock(...locked) };
}

const configOf = (files: Record<string, string>, host: string) => textAt(systemIn(files, host), "/etc/zrepl/zrepl.yml");
const jobsOf = (files: Record<string, string>, host: string) => parse(configOf(files, host)).jobs;

const tls = 'zrepl.transport = "tls"';
const variants = {
  ssh: fleet(),
  tls: fleet({ nas: tls, web: 'backup.mode = "push"' }),
};
const cases = Object.keys(variants).flatMap((variant) => ["nas", "vault", "web"].map((host) => [variant, host]));

describe.each(cases)("over %s, the file of %s", (variant, host) => {
  it("is as stored", async () => {
    await expect(configOf(variants[variant], host)).toMatchFileSnapshot(`golden/zrepl-${variant}-${host}.yml`);
  });

  it.skipIf(!process.env.ZREPL)("passes zrepl configcheck", () => {
    const file = join(scratch({ config: configOf(variants[variant], host) }), "config");
    expect(execFileSync(process.env.ZREPL, ["--config", file, "configcheck", "--skip-cert-check"]).toString()).toBe("");
  });

  it("keeps foreign snapshots in every list of rules", () => {
    const lists = jobsOf(variants[variant], host).flatMap(({ pruning = {} }) => Object.values(pruning));
    expect(lists.length).toBeGreaterThan(0);
    for (const rules of lists) {
      const keeps = (name) =>
        rules.some(({ type, regex, negate }) => type === "regex" && new RegExp(regex).test(name) !== negate);
      expect(
        ["autosnap_2030-01-01_00:00:00_daily", "before-upgrade", "my_zrepl_"].filter((name) => !keeps(name)),
      ).toEqual([]);
    }
  });
});

it("leaves no syncoid job, and no sanoid on a host that only offers", () => {
  const [web, nas] = [systemIn(variants.ssh, "web"), systemIn(variants.ssh, "nas")];
  expect([unitsLike(web, /syncoid|sanoid|bookmark/), web.delegations]).toEqual([[], []]);
  expect(unitsLike(nas, /^(zrepl|syncoid).*timer/).sort()).toEqual(["zrepl-pull-web.timer", "zrepl-push-nas.timer"]);
  expect(unitLines(nas, "zrepl-pull-web.service")).toContain(
    "ExecStart=/usr/libexec/hostc/zrepl-run pull-web zroot/save",
  );
});

it("lets a peer's account reach only that peer's jobs", () => {
  expect(textAt(systemIn(variants.ssh, "web"), "/etc/sudoers.d/hostc-zrep-nas")).toBe(
    "hostc-zrep-nas ALL=(root) NOPASSWD: /usr/bin/zrepl stdinserver raw\\:nas\n",
  );
});

it("relays one host by syncoid and another by zrepl", () => {
  const files = fleet({ web: 'backup.engine = "syncoid"' });
  expect(unitsLike(systemIn(files, "vault"), /^(zrepl|syncoid).*timer/).sort()).toEqual([
    "syncoid-backup-web-zroot-save.timer",
    "zrepl-pull-nas.timer",
  ]);
  expect(named(jobsOf(files, "nas"), "source-vault").filesystems).toEqual({ "zroot/save": true, "tank/photos": true });
});

it("sends a plain dataset to an encrypted root in a job that is not raw", () => {
  const files = fleet({ vault: 'datasets."cold/backups".encryption.passphrase = secret("env:PASS")' });
  expect(named(jobsOf(files, "nas"), "source_plain-vault")).toMatchObject({
    serve: { client_identities: ["plain:vault"] },
    send: { raw: false, compressed: true },
  });
  expect(named(jobsOf(files, "vault"), "pull_plain-nas").connect.options).toContain("RemoteCommand=plain:vault");
});

it("sends encrypted datasets in a job of their own, past a relay too", () => {
  const files = fleet({ web: 'zfsRoot.encryption = force "native"', nas: tls });
  const encrypted = { send: { raw: true, encrypted: true } };
  expect(named(jobsOf(files, "web"), "source_encrypted-nas")).toMatchObject(encrypted);
  const sources = jobsOf(files, "nas").filter(({ type }) => type === "source");
  expect(
    sources.map(({ filesystems, send, serve }) => [Object.keys(filesystems), send.encrypted, serve.listen]),
  ).toEqual([
    [["zroot/save", "tank/photos"], false, ":8892"],
    [["tank/backups/web/zroot/save"], true, ":8894"],
  ]);
});

it("waits for a peer's certificate, unless a CA vouches for it", () => {
  const { deferred } = systemIn(fleet({ nas: tls }, []), "vault");
  expect(deferred.map(({ reason }) => reason)).toEqual(Array(3).fill(expect.stringContaining("no zrepl key of nas")));
  const pem = (text: string) => `"-----BEGIN CERTIFICATE-----\\n${text}"`;
  const own = (host: string) => `zrepl.tls { ca = ${pem("ca")}, certificate = ${pem(host)}, key = secret("env:KEY") }`;
  const vault = systemIn(fleet({ nas: `${tls}\n${own("nas")}`, vault: own("vault") }, []), "vault");
  expect([vault.deferred, textAt(vault, "/etc/zrepl/peers/pull-nas")]).toEqual([
    [],
    "-----BEGIN CERTIFICATE-----\nca\n",
  ]);
  expect(vault.keys.map(({ name }) => name)).toEqual(["host"]);
});

it("shows in topology where relayed data lies, and who can prune whom", async () => {
  const { stdout } = await hostc(["topology", "."], { cwd: scratch(variants.tls) });
  expect(stdout).toMatch(/cold\/backups\/nas\/tank\/backups\/web\/zroot\/save +pull +zrepl, replica of web\n/);
  expect(stdout).toMatch(
    /destroy snapshots on another:\n +web +nas:tank\/backups\/web\/zroot\/save\n +vault +nas:zroot\/save\n/,
  );
});

it("asks the tailnet for the TLS ports, and not for SSH", async () => {
  const { stdout } = await hostc(["topology", ".", "--format", "tailscale-policy"], {
    cwd: scratch(
      fleet({
        nas: `${tls}\ntailscale.tags = force ["tag:nas"]`,
        web: 'backup.mode = "push"\ntailscale.tags = force ["tag:web"]',
      }),
    ),
  });
  expect(JSON.parse(stdout).acls).toMatchObject([{ src: ["tag:web"], dst: ["tag:nas:8888"] }]);
});
