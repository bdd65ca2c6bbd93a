import { Failure } from "./failure.ts";
import type { SudoPassword } from "./sudo.ts";

export interface SshAddress {
  host: string;
  user: string | null;
  port: number | null;
}

export interface SshEndpoint extends SshAddress {
  configFile: string | undefined;
  /** Settings such as `HostKeyAlias=x`, which win over the user's configuration. */
  options: readonly string[];
  /** The user's own time limits, which win over hostc's defaults. `connect` looks them up. */
  configured?: readonly string[];
  /** Without it, sudo must ask no password. */
  sudo?: SudoPassword;
}

/** Reads `[USER@]ADDRESS[:PORT]`. An IPv6 address takes brackets when a port follows. */
export function parseAddress(text: string): SshAddress {
  const match =
    /^(?:([^@\s]+)@)?(?:\[([^\]\s]+)\](?::(\d+))?|([^:@\s[\]]+)(?::(\d+))?|([\da-f]*:[\da-f]*:[\w:.%]*))$/i.exec(text);
  const host = match?.[2] ?? match?.[4] ?? match?.[6];
  const digits = match?.[3] ?? match?.[5];
  const port = digits === undefined ? null : Number(digits);
  if (!host || host.startsWith("-") || (port !== null && (port < 1 || port > 65535))) {
    throw new Failure(`\`${text}\` is not of the form USER@ADDRESS[:PORT]`);
  }
  return { host, user: match?.[1] ?? null, port };
}

export function describeAddress({ host, user, port }: SshAddress): string {
  const place = port === null ? host : `${host.includes(":") ? `[${host}]` : host}:${port}`;
  return user === null ? place : `${user}@${place}`;
}

/** The name under which ssh remembers a host's key. */
export function knownHostsName({ host, port }: SshAddress): string {
  return (port ?? 22) === 22 ? host : `[${host}]:${port}`;
}

/** ssh runs this with the name that it looks up in place of %H. It takes an absolute path, and only sh has a sure one. */
function knownHostsCommand(keys: readonly string[]): string {
  return `KnownHostsCommand=/bin/sh -c 'for key; do echo "$0 $key"; done' %H ${keys.map((key) => `"${key}"`).join(" ")}`;
}

/** Accepts these host keys as well as those that the user knows. */
export function alsoTrusting(endpoint: SshEndpoint, keys: readonly string[]): SshEndpoint {
  return keys.length === 0 ? endpoint : { ...endpoint, options: [...endpoint.options, knownHostsCommand(keys)] };
}

/** A new connection of its own, with public keys only. */
export function unshared(endpoint: SshEndpoint): SshEndpoint {
  const options = ["ControlPath=none", "PreferredAuthentications=publickey", ...endpoint.options];
  return { ...endpoint, options: [...options, ...(endpoint.configured ?? []), "ConnectTimeout=15"] };
}

/** Accepts this host key and no other, whatever the user's configuration says. */
export function pinned(endpoint: SshEndpoint, key: string): SshEndpoint {
  const options = [
    knownHostsCommand([key]),
    "StrictHostKeyChecking=yes",
    "UserKnownHostsFile=/dev/null",
    "GlobalKnownHostsFile=/dev/null",
    "NoHostAuthenticationForLocalhost=no",
    "VerifyHostKeyDNS=no",
    "CheckHostIP=no",
    "UpdateHostKeys=no",
  ];
  return unshared({ ...endpoint, options: [...options, ...endpoint.options] });
}

export function sshDestination({ configFile, user, port, host }: SshEndpoint): string[] {
  return [
    ...(configFile === undefined ? [] : ["-F", configFile]),
    ...(user === null ? [] : ["-l", user]),
    ...(port === null ? [] : ["-p", String(port)]),
    "--",
    host,
  ];
}

function sshWith(endpoint: SshEndpoint, more: readonly string[]): string[] {
  const defaults = ["ConnectTimeout=30", "ServerAliveInterval=15", "ServerAliveCountMax=8"];
  const options = [...endpoint.options, ...(endpoint.configured ?? []), ...defaults, ...more];
  return [...options.flatMap((option) => ["-o", option]), ...sshDestination(endpoint)];
}

/** The user's own ssh, so that their keys, jump hosts and known hosts apply. `remote` is read by the login shell. */
export function sshCommand(endpoint: SshEndpoint, remote: string): [string, ...string[]] {
  return ["ssh", "-T", ...sshWith(endpoint, ["RemoteCommand=none", "ClearAllForwardings=yes"]), remote];
}

/** A login for a person, who keeps the forwardings of their configuration. `remote` runs in place of the shell. */
export function loginCommand(endpoint: SshEndpoint, remote: string | null, terminal: boolean): [string, ...string[]] {
  if (remote === null) return ["ssh", ...sshWith(endpoint, [])];
  return ["ssh", terminal ? "-t" : "-T", ...sshWith(endpoint, ["RemoteCommand=none"]), remote];
}
