import { dirname } from "node:path";
import type { Host } from "../../compiler/index.ts";
import { configOf } from "../../generators/config/index.ts";
import { identityOf } from "../../generators/index.ts";
import { Failure, UsageError } from "../../target/failure.ts";
import { Connections } from "../connections.ts";
import type { Reporter } from "../fleet.ts";
import { type Compiled, compileFleet, type Fleet, type FleetOptions, folderOf, openFleet } from "../fleet.ts";
import type { Asker } from "../sudo-password.ts";
import { systemFor } from "../system-for.ts";
import { endpointOf, requireOneHost, type TargetOptions, targetOf } from "../targets.ts";
import { probeDrift } from "./drift.ts";
import type { EdgeExpectations } from "./expectations.ts";
import { gather, hostsAtOnce, type Subject } from "./gather.ts";
import { judge } from "./judge.ts";
import type { Dropbear } from "./locked.ts";
import { edgesAround, expectationsOf, isBackupServer, offersBackups, watchedUnitsOf } from "./options.ts";
import type { Report } from "./report.ts";

export interface StatusOptions extends FleetOptions, TargetOptions {
  unlockPort?: number;
  timeout: number;
  quick?: boolean;
}

/** A question from ssh would hold up every other host. */
const sshOptions = ["BatchMode=yes", "ConnectTimeout=15"];

function dropbearOf(host: Host, fleet: Fleet, options: StatusOptions): Dropbear | null {
  const hostKey = fleet.lockOf(host)?.keys.initramfs;
  const identity = identityOf(host);
  const overSsh = !options.local && options.root === undefined && (options.target ?? identity.address) !== null;
  const { read } = configOf(host);
  if (!hostKey || !overSsh || !read("dropbear", "enable")) return null;
  const port = options.unlockPort ?? read("dropbear", "port");
  const address = read("dropbear", "address") ?? identity.address;
  return { endpoint: { ...endpointOf({ ...identity, address }, options), user: "root", port }, hostKey };
}

/** The edges of the named hosts, and the servers at their ends that were not named. */
async function backupsOf(
  { hosts }: Fleet,
  options: StatusOptions,
  reporter: Reporter,
): Promise<{ edges: EdgeExpectations[]; servers: Host[] }> {
  const involved = hosts.filter((host) => offersBackups(host) || isBackupServer(host));
  const [first] = involved;
  if (!first) return { edges: [], servers: [] };
  if (involved.some((host) => folderOf(host) !== folderOf(first)))
    throw new Failure("the hosts have backups in several fleets", "work on one fleet at a time");
  const { hosts: peers } = await openFleet([dirname(first.file)], { with: options.with }, reporter);
  const edges = edgesAround(
    new Set(involved.map(({ name }) => name)),
    new Map([...peers, ...involved].map((host) => [host.name, host])),
  );
  const wanted = new Set(edges.map(({ edge }) => edge.to));
  for (const { name } of hosts) wanted.delete(name);
  return { edges, servers: peers.filter(({ name }) => wanted.has(name)) };
}

/** A wrong flag is the user's mistake, and must not pass for a host that is down. */
function checkFlags(fleet: Fleet, options: StatusOptions, asker: Asker): void {
  requireOneHost(options, fleet.hosts.length);
  if ((options.unlockPort ?? 0) > 65535) throw new UsageError("--unlock-port takes a port, from 1 to 65535");
  // A host without an address is no fault of the flags, and has its own line in the report.
  for (const host of fleet.hosts) targetOf({ ...identityOf(host), address: host.name }, options, asker);
}

export async function status(paths: string[], options: StatusOptions, reporter: Reporter & Asker): Promise<Report> {
  const opened = await openFleet(paths, options, reporter);
  const connections = new Connections(options, reporter, sshOptions);
  try {
    checkFlags(opened, options, reporter);
    await Promise.all(opened.hosts.slice(0, hostsAtOnce).map((host) => connections.prepare(host, opened)));
    return await statusOver(connections, compileFleet(opened, reporter), options, reporter);
  } finally {
    connections.close();
  }
}

async function statusOver(
  connections: Connections,
  { fleet, systems }: Compiled,
  options: StatusOptions,
  reporter: Reporter,
): Promise<Report> {
  const { edges, servers } = await backupsOf(fleet, options, reporter);
  const subjectOf = (host: Host): Subject => {
    const system = systems.get(host);
    const ids = fleet.lockOf(host)?.ids ?? {};
    return {
      name: host.name,
      formerStems: identityOf(host).formerStems,
      connect: async () => connections.to(host, fleet),
      dropbear: dropbearOf(host, fleet, system ? options : { ...options, unlockPort: undefined }),
      watched: watchedUnitsOf(host),
      named: system
        ? {
            ...expectationsOf(host),
            drift: (connection) =>
              probeDrift(
                { system, systemFor: systemFor(host, reporter), connection, ids, quick: options.quick },
                folderOf(host),
              ),
          }
        : null,
    };
  };
  // These flags say where one host is, and so that the addresses in the files are not to be used.
  const redirected = options.target !== undefined || options.local || options.root !== undefined;
  const subjects = [...fleet.hosts, ...(redirected ? [] : servers)].map(subjectOf);
  return judge(await gather(subjects, edges, options.timeout));
}
