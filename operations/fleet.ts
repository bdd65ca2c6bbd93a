import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { LockEntry } from "../applier/state/lock-file.ts";
import { lockPath } from "../applier/state/lock-format.ts";
import {
  type BuiltinModules,
  type Host,
  openWorkspace,
  readStoredBuiltins,
  type Workspace,
  type WorkspaceOptions,
} from "../compiler/index.ts";
import { configOf } from "../generators/config/index.ts";
import { generate } from "../generators/index.ts";
import type { System } from "../generators/system/index.ts";
import { type Diagnostic, DiagnosticError } from "../lang/diagnostic.ts";
import { packageRoot } from "../target/assets.ts";
import { Failure, UsageError } from "../target/failure.ts";
import { FleetLock } from "./fleet-lock.ts";
import { checkOut } from "./git-modules.ts";
import { expectLongRun } from "./v8-tuning.ts";

export interface FleetOptions {
  with?: string[];
  tag?: string[];
  /** Where the lock file is, if not beside the hosts. */
  lockFolder?: string;
  /** By host: values that count as if the lock file had them already. */
  lockValues?: ReadonlyMap<string, Record<string, string>>;
  /** Those of the build have no documentation. */
  builtins?: BuiltinModules;
  unsaved?: WorkspaceOptions["unsaved"];
}

/** Where compiling leaves its warnings. */
export interface Reporter {
  report(diagnostics: readonly Diagnostic[]): void;
  /** Set to where diagnostics find their source lines. */
  sourceOf(file: string): string | undefined;
}

export const builtinsDir: string = join(packageRoot, "modules");

export interface Fleet {
  hosts: Host[];
  lockOf(host: { name: string; file: string }): LockEntry | undefined;
}

export function folderOf(host: { file: string }): string {
  return resolve(dirname(host.file));
}

async function readLocks(paths: readonly string[]): Promise<Map<string, FleetLock>> {
  const folders = paths.map((path) =>
    resolve(statSync(path, { throwIfNoEntry: false })?.isDirectory() ? path : dirname(path)),
  );
  const locks = new Map<string, FleetLock>();
  for (const folder of new Set(folders)) {
    if (!existsSync(lockPath(folder))) continue;
    locks.set(folder, new FleetLock((await import("../applier/state/lock-file.ts")).readLock(folder)));
  }
  return locks;
}

/** The entry is part of a host's config, so the name to look it up by comes from a workspace that has no lock. */
function renamedFromIn(unlocked: () => Workspace): (host: { file: string }) => string | null {
  let workspace: Workspace | undefined;
  return ({ file }) => {
    workspace ??= unlocked();
    try {
      const [host] = workspace.hosts([file]);
      return host ? configOf(host).read("host", "renamedFrom") : null;
    } catch (error) {
      // The host itself has the same faults, and reports them.
      if (error instanceof DiagnosticError) return null;
      throw error;
    }
  };
}

function hasTag(host: Host, tags: readonly string[]): boolean {
  const own = configOf(host).read("host", "tags");
  return tags.some((tag) => own.includes(tag));
}

export async function openFleet(paths: string[], options: FleetOptions, reporter: Reporter): Promise<Fleet> {
  const locks = await readLocks(options.lockFolder ? [options.lockFolder] : paths);
  const sources: WorkspaceOptions = {
    builtins: options.builtins ?? readStoredBuiltins(join(packageRoot, "dist")),
    onHeavyWork: expectLongRun,
    builtinsDir,
    checkOut,
    unsaved: options.unsaved,
    with: options.with ?? [],
  };
  const renamedFrom = renamedFromIn(() => openWorkspace(sources));
  const lockFor = (host: { file: string }): FleetLock | undefined =>
    locks.size === 0 ? undefined : locks.get(options.lockFolder ?? folderOf(host));
  const lockOf: Fleet["lockOf"] = (host) => lockFor(host)?.entryOf(host, renamedFrom);
  const workspace = openWorkspace({
    ...sources,
    given: (host) => {
      const { hostId = null, machineId = null, ids = {}, keys = {}, values: own = {} } = lockOf(host) ?? {};
      const values = { ...own, ...options.lockValues?.get(host.name) };
      const lock = lockFor(host);
      const unclaimed = lock?.has(host.name) ? lock.unclaimed(host) : [];
      return {
        lock: { hostId, machineId, ids, keys, values },
        ...(unclaimed.length > 0 && { "host.unclaimedStems": unclaimed }),
      };
    },
  });
  reporter.sourceOf = (file) => workspace.sourceOf(file);
  const { tag } = options;
  const hosts = workspace.hosts(paths).filter((host) => !tag || hasTag(host, tag));
  if (hosts.length === 0 && tag) throw new Failure(`no host has the tag ${tag.join(" or ")}`);
  const twin = hosts.length > new Set(hosts.map(({ name }) => name)).size;
  if (twin) throw new Failure("two of the hosts have the same name", "work on one fleet at a time");
  return { hosts, lockOf };
}

/** Runs `work` for every host, so that one run reports the faults of all. */
export function forEachHost<T>(hosts: readonly Host[], work: (host: Host) => T): T[] {
  const faults: Diagnostic[] = [];
  const results = hosts.flatMap((host) => {
    try {
      return [work(host)];
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      faults.push(...error.diagnostics);
      return [];
    }
  });
  if (faults.length > 0) throw new DiagnosticError(faults);
  return results;
}

/** Checks a host in full, reports its warnings, and throws its errors. */
export function compile(host: Host, reporter: Reporter): System {
  const diagnostics = host.check();
  const failed = (): boolean => diagnostics.some(({ severity }) => severity === "error");
  // A failed assertion leaves every value intact, so the generators can add what they find.
  if (diagnostics.every(({ code, severity }) => code === "assert" || severity === "warning")) {
    const generated = generate(host);
    diagnostics.push(...generated.diagnostics);
    if (!failed()) {
      if (diagnostics.length > 0) reporter.report(diagnostics);
      return generated.system;
    }
  }
  throw new DiagnosticError(diagnostics);
}

export interface Compiled {
  fleet: Fleet;
  systems: Map<Host, System>;
}

export function compileFleet(fleet: Fleet, reporter: Reporter): Compiled {
  return { fleet, systems: new Map(forEachHost(fleet.hosts, (host) => [host, compile(host, reporter)] as const)) };
}

export function theOnly({ hosts: [host, ...others] }: Fleet): Host {
  if (host && others.length === 0) return host;
  throw new UsageError("this command takes one host file");
}

export async function openOne(
  path: string,
  options: FleetOptions,
  reporter: Reporter,
): Promise<{ host: Host; system: System; lock: LockEntry | undefined }> {
  const fleet = await openFleet([path], options, reporter);
  const host = theOnly(fleet);
  return { host, system: compile(host, reporter), lock: fleet.lockOf(host) };
}
