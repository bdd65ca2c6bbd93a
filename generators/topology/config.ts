// What the topology reads of one host.
import type { Host } from "../../compiler/index.ts";
import { type Config, configOf } from "../config/index.ts";
import type { System } from "../system/index.ts";
import { dataDatasets } from "./data.ts";
import type { Edge, Member, TailnetNode } from "./model.ts";

export type JobConfig = Config["syncoid"]["jobs"][string];
export type ExtraConfig = Config["backup"]["server"]["extra"][string];

export interface HostBackups extends Member {
  name: string;
  /** What other hosts may call it, besides its name. The first is for backups. */
  addresses: string[];
  incoming: Edge[];
  jobs: Map<string, JobConfig>;
  extra: Map<string, ExtraConfig>;
  /** Those that reach its zrepl by TLS, and so not through sshd. */
  tlsClients: Config["zrepl"]["tlsClients"];
  /** Those that scrape it, or proxy its apps, over the tailnet. */
  callers: Config["system"]["tailnetCallers"];
  backupKey: string | null;
  data: string[];
}

/** `system` is the host's own, so the host has passed every check. */
export function readBackups(host: Host, system: System): HostBackups {
  const config = configOf(host);
  const { read } = config;
  const isServer = read("backup", "server", "enable");
  const root = isServer ? read("backup", "server", "root") : null;
  const address = read("backup", "address");

  const tailnet = (): TailnetNode => {
    const used = read("backup", "overTailnet");
    const port = read("backup", used ? "port" : "tailnetPort");
    return { tags: read("tailscale", "tags"), address, used, port, ssh: read("tailscale", "ssh") };
  };

  return {
    name: host.name,
    root,
    tailnet: read("tailscale", "enable") ? tailnet() : null,
    addresses: [address, read("host", "address") ?? read("host", "name")],
    incoming: read("backup", "server", "edges").map(({ from, dataset, to, target, mode, host: origin, engine }) => ({
      ...{ from, dataset, to, target, mode },
      ...(origin === from ? {} : { origin }),
      ...(engine === "zrepl" ? { engine } : {}),
    })),
    jobs: new Map(Object.entries(read("syncoid", "jobs"))),
    extra: new Map(isServer ? Object.entries(read("backup", "server", "extra")) : []),
    tlsClients: read("zrepl", "tlsClients"),
    callers: read("system", "tailnetCallers"),
    backupKey: read("lock", "keys").backup ?? null,
    data: dataDatasets(config, system, root),
  };
}
