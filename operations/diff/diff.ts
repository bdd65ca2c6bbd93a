import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Change } from "../../applier/plan/plan.ts";
import type { Host } from "../../compiler/index.ts";
import { configOf } from "../../generators/config/index.ts";
import type { System } from "../../generators/system/index.ts";
import { DiagnosticError } from "../../lang/diagnostic.ts";
import { Failure } from "../../target/failure.ts";
import { Origins } from "../apply/origins.ts";
import type { ErrorReport } from "../error-report.ts";
import { folderOf, forEachHost } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { count, type FeatureChange, type HostPlan } from "../plan-report.ts";
import { compareSystems } from "./compare.ts";
import { Repository } from "./revision.ts";
import { changedSecrets } from "./sealed-secrets.ts";
import { Side } from "./side.ts";

export interface DiffOptions {
  from: string;
  /** By default the working tree. */
  to?: string;
  with?: string[];
  tag?: string[];
}

export interface HostDiff {
  /** `unknown` is a host that did not compile before. A change that mends it must not fail for that. */
  outcome: "added" | "removed" | "changed" | "unchanged" | "unknown";
  renamedFrom?: string;
  changes: Change[];
  error?: ErrorReport;
}

interface Version {
  side: Side;
  hosts: Map<string, Host>;
}

/** Undefined if the host has faults, which its compilation then reports. */
function unlessFaulty<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DiagnosticError) return undefined;
    throw error;
  }
}

function vacatedBy(host: Host): string[] {
  return unlessFaulty(() => configOf(host).read("host", "vacatedStems")) ?? [];
}

function compareHost(host: Host, system: System, { side, hosts }: Version): HostDiff {
  const name = [...(system.host.formerStems ?? []), host.name].findLast((each) => hosts.has(each));
  const before = name === undefined ? undefined : hosts.get(name);
  if (!before) return { outcome: "added", changes: compareSystems(undefined, system) };
  const renaming = name === host.name ? {} : { renamedFrom: name };
  try {
    const changes = [
      ...compareSystems(side.compile(before), system),
      ...changedSecrets(system, folderOf(before), folderOf(host)),
    ];
    return { outcome: changes.length > 0 ? "changed" : "unchanged", ...renaming, changes };
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    return { outcome: "unknown", ...renaming, changes: [], error: { message: error.message } };
  }
}

/** As in a plan, only what a built-in feature adds may be folded. */
function featuresOf(host: Host, changes: readonly Change[]): Map<Change, FeatureChange> {
  const origins = new Origins(host);
  const alwaysShown = new Set(configOf(host).read("system", "alwaysShown"));
  const found = new Map<Change, FeatureChange>();
  for (const change of changes) {
    const { action, kind, name } = change;
    const feature = origins.featureOf(change);
    const isRoutine = action === "create" && ["file", "link", "package", "unit", "task"].includes(kind);
    if (feature) found.set(change, { feature, foldable: isRoutine && !alwaysShown.has(origins.declaredPath(name)) });
  }
  host.release();
  return found;
}

function planOf(name: string, { outcome, renamedFrom, changes, error }: HostDiff, host: Host | undefined): HostPlan {
  const summary = error
    ? `cannot be compared, since it had errors: ${error.message.split("\n")[0]}`
    : outcome === "removed"
      ? "no longer managed; the machine stays as it is"
      : count(changes.length, "change");
  return {
    ...{ host: name, place: renamedFrom === undefined ? outcome : `renamed from ${renamedFrom}`, summary },
    ...{ changes, deferred: [], refused: [], notes: [], storageChanges: [] },
    ...(host && changes.length > 0 && { features: () => featuresOf(host, changes) }),
  };
}

async function compareSides(
  paths: readonly string[],
  [from, to]: readonly [Side, Side],
  options: DiffOptions,
  frontend: Frontend,
): Promise<Map<string, HostDiff>> {
  const nowhere = paths.find((path) => !from.has(path) && !to.has(path));
  if (nowhere !== undefined)
    throw new Failure(`${nowhere} has no host, in ${options.from} or in ${options.to ?? "the working tree"}`);
  const now = await to.open(paths, options.with);
  // A renamed host's old file was not named.
  const oldFiles = paths
    .filter((path) => path.endsWith(".hc") && !from.has(path))
    .flatMap((path) => [...now.values()].flatMap(vacatedBy).map((stem) => join(dirname(path), `${stem}.hc`)));
  const before: Version = { side: from, hosts: await from.open([...paths, ...oldFiles], options.with) };
  frontend.sourceOf = (file) => to.textOf(file);

  const { tag } = options;
  const isTagged = (host: Host | undefined): boolean =>
    host !== undefined &&
    (unlessFaulty(() =>
      configOf(host)
        .read("host", "tags")
        .some((each) => tag?.includes(each)),
    ) ??
      true);
  const isChosen = ({ name }: Host): boolean => !tag || isTagged(now.get(name)) || isTagged(before.hosts.get(name));
  const found = new Map(
    forEachHost([...now.values()].filter(isChosen), (host) => [host.name, compareHost(host, to.compile(host), before)]),
  );
  const renamed = new Set([...found.values()].map(({ renamedFrom }) => renamedFrom));
  for (const host of before.hosts.values())
    if (!now.has(host.name) && !renamed.has(host.name) && isChosen(host))
      found.set(host.name, { outcome: "removed", changes: [] });
  if (found.size === 0 && tag) throw new Failure(`no host has the tag ${tag.join(" or ")}`);

  frontend.report(to.warnings);
  const differing = [...found].filter(([, { outcome }]) => outcome !== "unchanged");
  const plans = differing.map(([name, each]) => planOf(name, each, now.get(name)));
  if (plans.length > 0) frontend.notify({ type: "plans", plans });
  return found;
}

/** What changes on each host between two revisions, from the files alone. */
export async function diff(paths: string[], options: DiffOptions, frontend: Frontend): Promise<Map<string, HostDiff>> {
  const repository = await Repository.around(paths[0] ?? ".");
  const outside = paths.find((path) => repository.nameOf(path) === undefined);
  if (outside !== undefined) throw new Failure(`${outside} is not in the repository of ${paths[0]}`);
  const temporary = realpathSync(mkdtempSync(join(tmpdir(), "hostc-diff-")));
  const sideAt = async (flag: "from" | "to"): Promise<Side> => {
    const name = options[flag];
    if (name === undefined) return new Side(repository);
    const folder = join(temporary, flag);
    await repository.checkOut(await repository.commitOf(`--${flag}`, name), folder, `${folder}.index`);
    return new Side(repository, { name, folder });
  };
  try {
    return await compareSides(paths, [await sideAt("from"), await sideAt("to")], options, frontend);
  } finally {
    rmSync(temporary, { recursive: true, force: true });
  }
}
