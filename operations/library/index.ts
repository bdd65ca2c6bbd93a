/** What `import … from "hostc"` gives. Its declarations may name only the types of types.ts. */

import { toJson } from "../../compiler/index.ts";
import { exec as execOnHosts } from "../access/exec.ts";
import { apply as applyHosts } from "../apply/apply.ts";
import { plan as planHosts } from "../apply/plan.ts";
import { diff as diffHosts } from "../diff/diff.ts";
import { compileFleet, openFleet } from "../fleet.ts";
import { rollback as rollBack } from "../rollback/rollback.ts";
import { status as statusOfHosts } from "../status/status.ts";
import { LibraryFrontend, planOf } from "./frontend.ts";
import { applyOptionsOf, execOptionsOf, planOptionsOf, rollbackOptionsOf, statusOptionsOf } from "./options.ts";
import type {
  ApplyOptions,
  ApplyResult,
  CompiledHost,
  CompileOptions,
  DiffOptions,
  ExecOptions,
  ExecResult,
  HostDiff,
  HostPlan,
  PlanOptions,
  Result,
  RollbackOptions,
  StatusOptions,
  StatusResult,
} from "./types.ts";

export type * from "./types.ts";

/** Checks host files, or folders of them, and gives what each host should be. It needs no network and no secret. */
export async function compile(paths: string | string[], options: CompileOptions = {}): Promise<Result<CompiledHost>> {
  const frontend = new LibraryFrontend({});
  const hosts = await frontend.unlessFaulty(async () => {
    const fleet = await openFleet([paths].flat(), { with: options.with, tag: options.tag }, frontend);
    return [...compileFleet(fleet, frontend).systems].map(([host, system]): [string, CompiledHost] => [
      host.name,
      { config: toJson(host.get([])) as CompiledHost["config"], system: JSON.parse(JSON.stringify(system)) },
    ]);
  });
  return { hosts: Object.fromEntries(hosts ?? []), diagnostics: frontend.diagnostics };
}

/** What `apply` would do. It changes nothing, and rejects if a host cannot be reached or read. */
export async function plan(paths: string | string[], options: PlanOptions = {}): Promise<Result<HostPlan>> {
  const frontend = new LibraryFrontend(options);
  const hosts = await frontend.unlessFaulty(async () => {
    await planHosts([paths].flat(), planOptionsOf(options, Number.POSITIVE_INFINITY), frontend);
    for (const [name, error] of frontend.errors) if (frontend.hosts.get(name)?.outcome !== "refused") throw error;
    return [...frontend.hosts].map(([name, report]) => [name, planOf(report)] as const);
  });
  return { hosts: Object.fromEntries(hosts ?? []), diagnostics: frontend.diagnostics };
}

/** As `hostc apply`. A host that fails or cannot be reached does not reject: it has an `error`, and `ok` is false. */
export async function apply(paths: string | string[], options: ApplyOptions = {}): Promise<ApplyResult> {
  const frontend = new LibraryFrontend(options);
  const ok = await frontend.unlessFaulty(() => applyHosts([paths].flat(), applyOptionsOf(options), frontend));
  return { ok: ok ?? false, hosts: Object.fromEntries(frontend.hosts), diagnostics: frontend.diagnostics };
}

/** As `hostc status`. It changes nothing, and asks nothing. */
export async function status(paths: string | string[], options: StatusOptions = {}): Promise<StatusResult> {
  const frontend = new LibraryFrontend({});
  const report = await frontend.unlessFaulty(() => statusOfHosts([paths].flat(), statusOptionsOf(options), frontend));
  const { ok = false, hosts = [], backups = [], problems = [] } = report ?? {};
  return { ok, hosts: Object.fromEntries(hosts), backups, problems, diagnostics: frontend.diagnostics };
}

/** As `hostc exec`: runs a program as root on each host. One that cannot be reached has an `error`, and no `status`. */
export async function exec(paths: string | string[], words: string[], options: ExecOptions = {}): Promise<ExecResult> {
  const frontend = new LibraryFrontend(options);
  const hosts = await frontend.unlessFaulty(() => execOnHosts([paths].flat(), words, execOptionsOf(options), frontend));
  const ok = hosts !== undefined && [...hosts.values()].every(({ status }) => status === 0);
  return { ok, hosts: Object.fromEntries(hosts ?? []), diagnostics: frontend.diagnostics };
}

/** As `hostc diff`: what changes on each host between two git revisions. It needs no login and no secret. */
export async function diff(paths: string | string[], options: DiffOptions): Promise<Result<HostDiff>> {
  const frontend = new LibraryFrontend({});
  const hosts = await frontend.unlessFaulty(() => diffHosts([paths].flat(), options, frontend));
  return { hosts: Object.fromEntries(hosts ?? []), diagnostics: frontend.diagnostics };
}

/** As `hostc rollback`. If it changes nothing or stops halfway, `ok` is false, and each host that is not back has an `error`. */
export async function rollback(paths: string | string[], options: RollbackOptions = {}): Promise<ApplyResult> {
  const frontend = new LibraryFrontend(options);
  const work = (): Promise<boolean> =>
    rollBack([paths].flat(), rollbackOptionsOf(options), frontend).then(
      () => true,
      (error: unknown) => {
        if (frontend.hosts.size === 0) throw error;
        return false;
      },
    );
  const ok = (await frontend.unlessFaulty(work)) ?? false;
  return { ok, hosts: Object.fromEntries(frontend.hosts), diagnostics: frontend.diagnostics };
}
