import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadBuiltins, openWorkspace } from "../../../compiler/index.ts";
import { generate } from "../../../generators/index.ts";
import { System } from "../../../generators/system/index.ts";
import { publicKey, repository, scratch, textAt } from "../harness.ts";

const builtinsDir = join(repository, "modules");
const builtins = loadBuiltins(builtinsDir);

export const keyOf = (host: string, name: string) => publicKey.replace(/\S+$/, `${name}@${host}`);

/** A lock file in which these hosts have both of their keys. */
export function lockFor(...hosts: string[]): Record<string, string> {
  const entries = hosts.map((host) => [host, { keys: { host: keyOf(host, "host"), backup: keyOf(host, "backup") } }]);
  return { "hostc.lock": JSON.stringify({ format: 1, hosts: Object.fromEntries(entries) }) };
}

export const exampleFleet: Record<string, string> = Object.fromEntries(
  ["common/base.hc", "common/server.hc", "nas.hc", "vault.hc", "web.hc"].map((name) => [
    name,
    readFileSync(join(repository, "hosts", name), "utf8"),
  ]),
);

/** The system of one host among these files, which must have no error or warning. */
export function systemIn(files: Record<string, string>, stem: string): System {
  const { hosts = {} } = JSON.parse(files["hostc.lock"] ?? "{}");
  const workspace = openWorkspace({ builtins, builtinsDir, given: ({ name }) => ({ lock: hosts[name] ?? {} }) });
  const [host] = workspace.hosts([join(scratch(files), `${stem}.hc`)]);
  if (!host) throw new Error(`there is no host ${stem}`);
  const found = [...host.check()];
  const { system, diagnostics } = generate(host);
  const messages = [...found, ...diagnostics].map(({ message }) => message);
  if (messages.length > 0) throw new Error(messages.join("\n"));
  return System.parse(system);
}

export const unitLines = (system: System, name: string) => textAt(system, `/etc/systemd/system/${name}`).split("\n");

export const unitsLike = (system: System, pattern: RegExp) =>
  system.units.map(({ name }) => name).filter((name) => pattern.test(name));

export const administrator = `users.ada { sudo = true, authorizedKeys = ["${publicKey}"] }`;
export const zfsRoot = `${administrator}\nzfsRoot { enable = true, disks = ["/dev/disk/by-id/r"] }`;

/** A disk with this content, as a line of a host file. */
export const disk = (name: string, content: string) =>
  `disks.${name} { device = "/dev/disk/by-id/${name}", content { ${content} } }`;

export const members = (pool: string, ...names: string[]) =>
  names.map((name) => disk(name, `type = "zfs", pool = "${pool}"`)).join("\n");
