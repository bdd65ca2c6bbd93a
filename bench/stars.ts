/** Fleets in which many like hosts depend on a few central ones. Each kind turns one feature on. */

import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { format, lockPath } from "../applier/state/lock-format.ts";
import { hostName, publicKey, range, write } from "./fleets.ts";

export interface Star {
  centres: Record<string, string>;
  spoke(name: string): string;
}

const member = 'wireguard.networks.lab.subnet = "10.100.0.0/16"\n';
const offering = (more = ""): string => `pools.tank {}
datasets."tank/data" {}
backup.datasets = ["tank/data"]
monitoring.enable = true
${more}`;
const serving = (more = ""): string => `pools.cold {}
backup.server { enable = true, root = "cold/backups" }
monitoring.enable = true
${more}`;

/** A server, and a second one that takes its replicas from the first. */
function backups(spoke: string, both = ""): Star {
  return {
    centres: { hub: serving(both), vault: serving(`backup.server.via = "hub"\n${both}`) },
    spoke: () => offering(`${spoke}\n${both}`),
  };
}

export const STARS = {
  wireguard: { centres: { hub: `${member}wireguard.networks.lab.endpoint = "hub.example.org"` }, spoke: () => member },
  monitoring: {
    centres: { hub: 'monitoring.server { enable = true, webhooks.chat = "https://chat.example.org" }' },
    spoke: () => "monitoring.enable = true",
  },
  "syncoid pull": backups(""),
  "syncoid push": backups('backup.mode = "push"'),
  "syncoid by hand": {
    centres: {},
    spoke: (name) => `pools.tank {}
syncoid.jobs.out { source = "tank/data", target = "me@far:cold/${name}", hostKey = "${publicKey("far")}" }`,
  },
  "zrepl pull": backups('backup.engine = "zrepl"'),
  "zrepl push": backups('backup { engine = "zrepl", mode = "push" }'),
  "zrepl push by TLS": backups('backup { engine = "zrepl", mode = "push" }', 'zrepl.transport = "tls"'),
} satisfies Record<string, Star>;

/** The lock has every key, so nothing is deferred, and the WireGuard address of every other host. */
export function writeStar(folder: string, { centres, spoke }: Star, spokes: number): void {
  const hosts = [...Object.entries(centres), ...range(spokes).map((i) => [hostName(i), spoke(hostName(i))] as const)];
  const entries = hosts.map(([name, text], index) => {
    write(folder, `${name}.hc`, `${text}\n`);
    const bytes = createHash("sha256").update(name).digest("base64");
    const ssh = { host: publicKey(name), backup: publicKey(`${name} backup`) };
    const values = index % 2 === 0 ? { "wireguard-lab": `10.100.${1 + (index >> 8)}.${index & 255}` } : {};
    return [name, { ids: {}, keys: { ...ssh, zrepl: `x509 ${bytes}`, "wireguard-lab": `wireguard ${bytes}` }, values }];
  });
  writeFileSync(lockPath(folder), JSON.stringify({ format, hosts: Object.fromEntries(entries) }, null, 2));
}
