/** What `import … from "hostc"` gives. The build takes dist/index.d.ts from this file alone, so its types name no other. */

import { planJob } from "../applier/converge.ts";
import { changesOf } from "../applier/plan/plan.ts";
import { toJson } from "../compiler/index.ts";
import { DiagnosticError, distinctDiagnostics } from "../lang/diagnostic.ts";
import { compile as compileHost, folderOf, forEachHost, openFleet, type Reporter } from "../operations/fleet.ts";
import { Secrets } from "../target/secrets/secrets.ts";
import { Connections } from "./connections.ts";
import type { Compiled } from "./on-hosts.ts";
import { systemFor } from "./system-for.ts";
import { requireOneHost } from "./targets.ts";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export interface Diagnostic {
  severity: "error" | "warning";
  code: string;
  message: string;
  help?: string;
  /** Lines and columns count from 1. */
  spans: { file: string; line: number; column: number; endLine: number; endColumn: number; label?: string }[];
}

export interface CompileOptions {
  /** Modules to add to every host. */
  with?: string[];
  /** Only the hosts with one of these tags. */
  tag?: string[];
}

export interface PlanOptions extends CompileOptions {
  /** `USER@ADDRESS[:PORT]`, in place of `host.address`. */
  target?: string;
  /** A directory, in place of a machine. */
  root?: string;
  local?: boolean;
  sshConfig?: string;
  /** Answers a `prompt:` secret, or a key's passphrase. Without it, a plan that needs one fails. */
  ask?(question: string): Promise<string>;
}

/** With an error among the diagnostics, `hosts` is empty. */
export interface Result<Host> {
  hosts: Record<string, Host>;
  diagnostics: Diagnostic[];
}

export interface CompiledHost {
  /** As `hostc eval` prints it. */
  config: { [option: string]: Json };
  /** As `hostc build` writes it to system.json. */
  system: { [resource: string]: Json };
}

export interface Remark {
  kind: string;
  name: string;
  reason: string;
  consent?: string;
}

export interface HostPlan {
  changes: { action: string; kind: string; name: string; details?: string[]; diff?: string }[];
  deferred: Remark[];
  refused: Remark[];
  notes: Remark[];
}

async function withFleet<Host>(
  paths: string | string[],
  options: CompileOptions,
  work: (compiled: Compiled, reporter: Reporter) => Promise<[string, Host][]>,
): Promise<Result<Host>> {
  const found: DiagnosticError["diagnostics"] = [];
  const reporter = {
    sourceOf: () => undefined,
    report: (more: readonly (typeof found)[0][]) => void found.push(...more),
  };
  try {
    const fleet = await openFleet([paths].flat(), { with: options.with, tag: options.tag }, reporter);
    const systems = new Map(forEachHost(fleet.hosts, (host) => [host, compileHost(host, reporter)] as const));
    return {
      hosts: Object.fromEntries(await work({ fleet, systems }, reporter)),
      diagnostics: distinctDiagnostics(found),
    };
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    return { hosts: {}, diagnostics: distinctDiagnostics([...found, ...error.diagnostics]) };
  }
}

/** Checks host files, or folders of them, and gives what each host should be. It needs no network and no secret. */
export function compile(paths: string | string[], options: CompileOptions = {}): Promise<Result<CompiledHost>> {
  return withFleet(paths, options, async ({ systems }) =>
    [...systems].map(([host, system]) => [
      host.name,
      { config: toJson(host.get([])) as CompiledHost["config"], system: JSON.parse(JSON.stringify(system)) },
    ]),
  );
}

/** What `apply` would do. It changes nothing, and rejects if a host cannot be reached or read. */
export function plan(paths: string | string[], options: PlanOptions = {}): Promise<Result<HostPlan>> {
  const { ask = () => Promise.reject(new Error("pass `ask` to answer this")) } = options;
  const connections = new Connections(options);
  return withFleet(paths, options, async ({ fleet, systems }, reporter) => {
    requireOneHost(options, systems.size);
    const plans: [string, HostPlan][] = [];
    for (const [host, system] of systems) {
      const [connection, ids] = [await connections.to(host, fleet), fleet.lockOf(host)?.ids ?? {}];
      const secrets = new Secrets({ folder: folderOf(host), ask });
      const { plan: made } = await planJob({
        system,
        systemFor: systemFor(host, reporter),
        connection,
        secrets,
        ids,
        scope: "host",
      });
      plans.push([
        host.name,
        { changes: changesOf(made), deferred: made.deferred, refused: made.refused, notes: made.notes },
      ]);
    }
    return plans;
  }).finally(() => connections.close());
}
