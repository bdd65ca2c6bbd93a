/** The large fleets that the benchmark compiles. */

import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { format, lockPath } from "../applier/state/lock-format.ts";
import { packageRoot } from "../target/assets.ts";

export const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
export const hostName = (index: number): string => `h${String(index).padStart(5, "0")}`;

export function write(folder: string, name: string, text: string): void {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}

const SHARED_HC = `type Service = { port: int, user: string = "nobody", args: list<string>, saved: bool = false }
option t.services: map<Service>
option t.units: map<string>
option t.saved: list<string>
option t.server: bool = false
option t.servers: list<string>
option t.jobs: map<list<string>>

${range(10)
  .map((s) => `t.services.s${s} { port = default ${8000 + s}, args = before ["--base"] }`)
  .join("\n")}

for name, service in config.t.services {
  t.units."\${name}" = "run \${name} as \${service.user} on \${service.port} \${join(service.args, " ")}"
}
t.saved = sort([name for name, service in config.t.services where service.saved])
t.servers = [name for name, peer in fleet where peer.t.server]
when config.t.server {
  for name, peer in fleet where !peer.t.server { t.jobs."\${name}" = peer.t.saved }
}
`;

const SHARED_NIX = `{ config, lib, fleet, servers, ... }: with lib; {
  options.t = {
    services = mkOption { default = { }; type = types.attrsOf (types.submodule { options = {
      port = mkOption { type = types.int; };
      user = mkOption { type = types.str; default = "nobody"; };
      args = mkOption { type = types.listOf types.str; default = [ ]; };
      saved = mkOption { type = types.bool; default = false; };
    }; }); };
    units = mkOption { type = types.attrsOf types.str; default = { }; };
    saved = mkOption { type = types.listOf types.str; default = [ ]; };
    server = mkOption { type = types.bool; default = false; };
    servers = mkOption { type = types.listOf types.str; default = [ ]; };
    jobs = mkOption { type = types.attrsOf (types.listOf types.str); default = { }; };
  };
  config.t = {
    services = { ${range(10)
      .map((s) => `s${s} = { port = mkDefault ${8000 + s}; args = mkBefore [ "--base" ]; };`)
      .join(" ")} };
    units = mapAttrs (name: s: "run \${name} as \${s.user} on \${toString s.port} \${concatStringsSep " " s.args}") config.t.services;
    saved = attrNames (filterAttrs (_: s: s.saved) config.t.services);
    inherit servers;
    jobs = mkIf config.t.server (mapAttrs (_: peer: peer.saved) (filterAttrs (_: peer: !peer.server) fleet));
  };
}
`;

const FLEET_NIX = `{ lib }: let
  names = map (lib.removeSuffix ".nix") (builtins.attrNames (builtins.readDir ./nix));
  servers = builtins.filter (name: fleet.\${name}.server) names;
  fleet = lib.genAttrs names (name: (lib.evalModules {
    modules = [ ./base.nix (./nix + "/\${name}.nix") ];
    specialArgs = { inherit fleet servers; };
  }).config.t);
in fleet
`;

/**
 * Writes one fleet twice, in the hostc language and as NixOS modules. These print the same JSON:
 *
 *     hostc eval FOLDER/hosts t --json
 *     nix-instantiate --eval --strict --json FOLDER/fleet.nix --arg lib 'import NIXPKGS_LIB/lib'
 */
export function writeTwinFleet(folder: string, count: number): void {
  write(folder, "hosts/common/base.hc", SHARED_HC);
  write(folder, "base.nix", SHARED_NIX);
  write(folder, "fleet.nix", FLEET_NIX);
  for (const host of range(count)) {
    const hc = ['import "common/base.hc"', `t.server = ${host < 2}`];
    const nix = ["{", `  t.server = ${host < 2};`];
    for (const k of range(15)) {
      const [port, saved] = [9000 + ((host + k) % 900), (host + k) % 4 === 0];
      const path = `t.services.s${k + 5}`;
      hc.push(`${path} { port = ${port}, user = "u${k}", args = ["--id=${host}"], saved = ${saved} }`);
      nix.push(`  ${path} = { port = ${port}; user = "u${k}"; args = [ "--id=${host}" ]; saved = ${saved}; };`);
    }
    write(folder, `hosts/${hostName(host)}.hc`, `${hc.join("\n")}\n`);
    write(folder, `nix/${hostName(host)}.nix`, `${nix.join("\n")}\n}\n`);
  }
}

/** A well-formed key that differs for each seed. */
export function publicKey(seed: string): string {
  const header = Buffer.from("\0\0\0\x0bssh-ed25519\0\0\0\x20", "latin1");
  return `ssh-ed25519 ${Buffer.concat([header, createHash("sha256").update(seed).digest()]).toString("base64")}`;
}

export const SERVERS = ["nas1", "nas2"];

/**
 * Writes `count` hosts like the example `web.hc`, and two like `nas.hc` that each back up all the others.
 * The lock has every key, so no edge is deferred.
 */
export function writeWebFleet(folder: string, count: number): void {
  const examples = join(packageRoot, "hosts");
  cpSync(join(examples, "common"), join(folder, "common"), { recursive: true });
  const web = readFileSync(join(examples, "web.hc"), "utf8");
  const nas = readFileSync(join(examples, "nas.hc"), "utf8").replace(', exclude = ["vault"]', "");
  const clients = range(count).map(hostName);
  for (const name of clients) write(folder, `${name}.hc`, web.replace(/\bweb(?=[.-])/g, name));
  for (const name of SERVERS) write(folder, `${name}.hc`, nas.replace(/\bnas(?=[.-])/g, name));
  const entries = [...clients, ...SERVERS].map((name) => {
    const keys = { host: publicKey(name), ...(SERVERS.includes(name) && { backup: publicKey(`${name} backup`) }) };
    return [name, { ids: {}, keys }];
  });
  writeFileSync(lockPath(folder), JSON.stringify({ format, hosts: Object.fromEntries(entries) }, null, 2));
}
