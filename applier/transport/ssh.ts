import { Failure } from "../failure.ts";

export interface SshAddress {
  host: string;
  user: string | null;
  port: number | null;
}

export interface SshEndpoint extends SshAddress {
  configFile: string | undefined;
  /** Settings such as `HostKeyAlias=x`, which win over the user's configuration. */
  options: readonly string[];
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

/** The user's own ssh, so that their keys, jump hosts and known hosts apply. `remote` is read by the login shell. */
export function sshCommand(endpoint: SshEndpoint, remote: string): [string, ...string[]] {
  const options = [
    ...endpoint.options,
    "ConnectTimeout=30",
    "ServerAliveInterval=15",
    "ServerAliveCountMax=8",
    "RemoteCommand=none",
    "ClearAllForwardings=yes",
  ];
  return [
    "ssh",
    "-T",
    ...(endpoint.configFile === undefined ? [] : ["-F", endpoint.configFile]),
    ...(endpoint.user === null ? [] : ["-l", endpoint.user]),
    ...(endpoint.port === null ? [] : ["-p", String(endpoint.port)]),
    ...options.flatMap((option) => ["-o", option]),
    "--",
    endpoint.host,
    remote,
  ];
}
