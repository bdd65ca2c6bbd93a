// Reads the expectations from the hosts' options.

import type { Host } from "../../compiler/index.ts";
import { type Config, configOf } from "../../generators/config/index.ts";
import { keyOf } from "../../generators/topology/group.ts";
import {
  type Edge,
  type EdgeExpectations,
  type HostExpectations,
  periodOf,
  runnerOf,
  type SnapshotSection,
  type WatchedUnits,
} from "./expectations.ts";

const day = 86400;
const periods = [
  ["frequently", 900],
  ["hourly", 3600],
  ["daily", day],
  ["weekly", 7 * day],
  ["monthly", 31 * day],
  ["yearly", 366 * day],
] as const;

export type BackupJob = Config["backup"]["units"][string] & { unit: string };

function zoneOf(host: Host): string | null {
  return configOf(host).read("time", "zone");
}

export function backupJobsOf(host: Host): BackupJob[] {
  return Object.entries(configOf(host).read("backup", "units")).map(([unit, job]) => ({ unit, ...job }));
}

/** The one among the runner's jobs that carries the edge. */
export function jobFor({ to, target }: Edge, jobs: readonly BackupJob[]): BackupJob | undefined {
  return jobs.find(({ replicas }) => replicas.some(({ host, dataset }) => host === to && dataset === target));
}

function sectionsOf(host: Host): SnapshotSection[] {
  const { read } = configOf(host);
  const templates = read("sanoid", "templates");
  const named = read("sanoid", "datasets");
  const zrepls = read("backup", "engine") === "zrepl" ? read("backup", "datasets") : [];
  return Object.entries({ ...read("sanoid", "implied"), ...named }).map(([dataset, section]) => {
    const template = templates[section.template];
    const shortest = periods.find(([name]) => template?.autosnap && template[name]);
    return {
      dataset,
      recursive: section.recursive,
      ...(section.childrenOnly && { childrenOnly: true }),
      ...(section.skipChildren && { skipChildren: true }),
      named: Object.hasOwn(named, dataset),
      period: shortest?.[1] ?? null,
      ...(zrepls.includes(dataset) && { taker: "zrepl" as const }),
    };
  });
}

export function expectationsOf(host: Host): HostExpectations {
  const { read } = configOf(host);
  const pools = read("pools");
  const units = read("zfs", "scrubUnits");
  return {
    pools: Object.entries(pools).map(([name, { scrub }]) => {
      const unit = units[name];
      return { name, scrub: scrub !== null && unit ? { unit, schedule: scrub, zone: zoneOf(host) } : null };
    }),
    sections: sectionsOf(host),
  };
}

export function watchedUnitsOf(host: Host): WatchedUnits {
  const { read } = configOf(host);
  return { services: read("system", "watchedServices"), timers: read("system", "watchedTimers") };
}

export function offersBackups(host: Host): boolean {
  return configOf(host).read("backup", "datasets").length > 0;
}

export function isBackupServer(host: Host): boolean {
  return configOf(host).read("backup", "server", "enable");
}

/** Why each of the host's deferred edges waits, by its server and its replica. */
function deferralsOf(host: Host): Map<string, string> {
  const { read } = configOf(host);
  return new Map(
    read("backup", "deferredEdges").map(({ edge, name }) => [
      keyOf(edge.to, edge.target),
      read("system", "deferred", name, "reason"),
    ]),
  );
}

/** Reads an option once for each host, however many edges it has. */
function perHost<T>(fleet: ReadonlyMap<string, Host>, find: (host: Host) => T): (name: string) => T | undefined {
  const known = new Map<string, T>();
  return (name) => {
    const host = fleet.get(name);
    if (host && !known.has(name)) known.set(name, find(host));
    return known.get(name);
  };
}

/** The edges of a fleet that carry the data of a named host, or end at one. */
export function edgesAround(names: ReadonlySet<string>, fleet: ReadonlyMap<string, Host>): EdgeExpectations[] {
  const edgesTo = perHost(fleet, (host) => configOf(host).read("backup", "server", "edges"));
  const jobsOn = perHost(fleet, backupJobsOf);
  const deferredOn = perHost(fleet, deferralsOf);
  const sectionsOn = perHost(fleet, sectionsOf);
  const zoneOn = perHost(fleet, zoneOf);

  const expect = (edge: Edge): EdgeExpectations => {
    const { from, dataset, to, host, offered } = edge;
    const runner = runnerOf(edge);
    const job = jobFor(edge, jobsOn(runner) ?? []);
    const key = keyOf(to, edge.target);
    const feed = from === host ? undefined : edgesTo(from)?.find((other) => other.target === dataset);
    const earlier = feed && expect(feed);
    const zone = zoneOn(runner) ?? null;
    return {
      edge,
      job: job ? { unit: job.unit, schedule: job.schedule, zone, timeout: job.timeout } : null,
      deferred: deferredOn(to)?.get(key) ?? deferredOn(from)?.get(key) ?? null,
      relays: earlier?.job ? [...earlier.relays, earlier.job] : [],
      period: job?.takesSnapshots ? 0 : (earlier?.period ?? periodOf(offered, sectionsOn(host) ?? []) ?? 0),
    };
  };
  return [...fleet.keys()]
    .flatMap((server) => edgesTo(server) ?? [])
    .filter(({ host, to }) => names.has(host) || names.has(to))
    .map(expect);
}
