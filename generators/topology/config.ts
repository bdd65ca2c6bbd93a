// What the topology reads of one host.
import type { Host } from "../../compiler/index.ts";
import { createContext } from "../context.ts";
import type { System } from "../system/index.ts";
import { dataDatasets } from "./data.ts";
import type { Edge, Member, TailnetNode } from "./model.ts";

export interface JobConfig {
  source: string;
  target: string;
  recursive: boolean;
  syncSnapshot: boolean;
  address: string | null;
  port: number;
}

export interface ExtraConfig {
  address: string;
  datasets: string[];
  user: string;
  port: number;
  hostKey: string | null;
}

export interface HostBackups extends Member {
  name: string;
  /** What other hosts may call it, besides its name. The first is for backups. */
  addresses: string[];
  incoming: Edge[];
  jobs: Map<string, JobConfig>;
  extra: Map<string, ExtraConfig>;
  /** Those that reach its zrepl by TLS, and so not through sshd. */
  tlsClients: { client: string; port: number }[];
  backupKey: string | null;
  data: string[];
}

/** `system` is the host's own, so the host has passed every check. */
export function readBackups(host: Host, system: System): HostBackups {
  const context = createContext(host, []);
  const { read } = context;
  const entries = <T>(...path: string[]) => new Map(Object.entries(read<Record<string, T>>(...path)));
  const isServer = read<boolean>("backup", "server", "enable");
  const root = isServer ? read<string>("backup", "server", "root") : null;
  const address = read<string>("backup", "address");

  const tailnet = (): TailnetNode => {
    const used = read<boolean>("backup", "overTailnet");
    const port = read<number>("backup", used ? "port" : "tailnetPort");
    return { tags: read("tailscale", "tags"), address, used, port, ssh: read("tailscale", "ssh") };
  };

  return {
    name: host.name,
    root,
    tailnet: read<boolean>("tailscale", "enable") ? tailnet() : null,
    addresses: [address, read<string | null>("host", "address") ?? read<string>("host", "name")],
    incoming: read<(Omit<Edge, "engine"> & { host: string; engine: string })[]>("backup", "server", "edges").map(
      ({ from, dataset, to, target, mode, host: origin, engine }) => ({
        ...{ from, dataset, to, target, mode },
        ...(origin === from ? {} : { origin }),
        ...(engine === "zrepl" ? { engine } : {}),
      }),
    ),
    jobs: entries("syncoid", "jobs"),
    extra: isServer ? entries("backup", "server", "extra") : new Map(),
    tlsClients: read("zrepl", "tlsClients"),
    backupKey: entries<string>("lock", "keys").get("backup") ?? null,
    data: dataDatasets(context, system, root),
  };
}
