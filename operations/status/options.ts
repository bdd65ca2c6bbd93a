// Reads the expectations from the hosts' options.
import type { Host } from "../../compiler/index.ts";
import { plainData } from "../../generators/plain-data.ts";
import {
  type Edge,
  type EdgeExpectations,
  type HostExpectations,
  periodOf,
  runnerOf,
  type SnapshotSection,
} from "./expectations.ts";

const day = 86400;
const periods = { frequently: 900, hourly: 3600, daily: day, weekly: 7 * day, monthly: 31 * day, yearly: 366 * day };

type Template = Record<string, number | boolean>;
type Sections = Record<string, { template: string; recursive: boolean; childrenOnly: boolean; skipChildren: boolean }>;
type Jobs = Record<string, { target: string; schedule: string; timeout: number; syncSnapshot: boolean }>;
type Runs = Record<string, { targets: string[]; schedule: string; timeout: number }>;

/** A unit that replicates, whichever the engine. */
export interface BackupJob {
  /** Without its suffix. */
  unit: string;
  /** The replicas that it writes, as SERVER:DATASET. */
  targets: string[];
  schedule: string;
  timeout: number;
  takesSnapshots: boolean;
}

function read<T>(host: Host, ...path: string[]): T {
  return plainData(host.forBuiltins.get(path), ".") as T;
}

function zoneOf(host: Host): string | null {
  return read<string | null>(host, "time", "zone");
}

export function backupJobsOf(host: Host): BackupJob[] {
  const syncoid = Object.entries(read<Jobs>(host, "syncoid", "jobs")).map(([name, job]) => ({
    unit: `syncoid-${name}`,
    targets: [/^[^/]*:/.test(job.target) ? job.target.replace(/^[^@:]*@/, "") : `${host.name}:${job.target}`],
    schedule: job.schedule,
    timeout: job.timeout,
    takesSnapshots: job.syncSnapshot,
  }));
  const zrepl = Object.entries(read<Runs>(host, "zrepl", "runs")).map(([name, run]) => ({
    ...run,
    unit: `zrepl-${name}`,
    takesSnapshots: false,
  }));
  return [...syncoid, ...zrepl];
}

/** The one among the runner's jobs that carries the edge. */
export function jobFor({ to, target }: Edge, jobs: readonly BackupJob[]): BackupJob | undefined {
  return jobs.find(({ targets }) => targets.includes(`${to}:${target}`));
}

function sectionsOf(host: Host): SnapshotSection[] {
  const templates = read<Record<string, Template>>(host, "sanoid", "templates");
  const named = read<Sections>(host, "sanoid", "datasets");
  const zrepls = read<string>(host, "backup", "engine") === "zrepl" ? read<string[]>(host, "backup", "datasets") : [];
  return Object.entries({ ...read<Sections>(host, "sanoid", "implied"), ...named }).map(([dataset, section]) => {
    const template = templates[section.template];
    const shortest = Object.entries(periods).find(([name]) => template?.autosnap && template[name]);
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
  const pools = read<Record<string, { scrub: string | null }>>(host, "pools");
  const units = read<Record<string, string>>(host, "zfs", "scrubUnits");
  return {
    pools: Object.entries(pools).map(([name, { scrub }]) => {
      const unit = units[name];
      return { name, scrub: scrub !== null && unit ? { unit, schedule: scrub, zone: zoneOf(host) } : null };
    }),
    sections: sectionsOf(host),
  };
}

export function offersBackups(host: Host): boolean {
  return read<string[]>(host, "backup", "datasets").length > 0;
}

export function isBackupServer(host: Host): boolean {
  return read<boolean>(host, "backup", "server", "enable");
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
  const edgesTo = perHost(fleet, (host) => read<Edge[]>(host, "backup", "server", "edges"));
  const jobsOn = perHost(fleet, backupJobsOf);
  const deferredOn = perHost(fleet, (host) => read<Record<string, { reason: string }>>(host, "system", "deferred"));
  const sectionsOn = perHost(fleet, sectionsOf);
  const zoneOn = perHost(fleet, zoneOf);

  const expect = (edge: Edge): EdgeExpectations => {
    const { from, dataset, to, host, offered } = edge;
    const runner = runnerOf(edge);
    const job = jobFor(edge, jobsOn(runner) ?? []);
    const title = `${from}:${dataset} to ${to}`;
    const feed = from === host ? undefined : edgesTo(from)?.find((other) => other.target === dataset);
    const earlier = feed && expect(feed);
    const zone = zoneOn(runner) ?? null;
    return {
      edge,
      job: job ? { unit: job.unit, schedule: job.schedule, zone, timeout: job.timeout } : null,
      deferred: (deferredOn(to)?.[title] ?? deferredOn(from)?.[title])?.reason ?? null,
      relays: earlier?.job ? [...earlier.relays, earlier.job] : [],
      period: job?.takesSnapshots ? 0 : (earlier?.period ?? periodOf(offered, sectionsOn(host) ?? []) ?? 0),
    };
  };
  return [...fleet.keys()]
    .flatMap((server) => edgesTo(server) ?? [])
    .filter(({ host, to }) => names.has(host) || names.has(to))
    .map(expect);
}
