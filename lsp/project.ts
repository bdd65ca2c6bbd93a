/** The files as the editor has them, compiled. Nothing is kept from one keystroke to the next but the built-in modules. */

import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Host, loadBuiltins } from "../compiler/index.ts";
import { BUILTIN_PREFIX } from "../compiler/load/builtins.ts";
import { realPath } from "../compiler/load/files.ts";
import type { Module } from "../compiler/load/module.ts";
import { type Diagnostic, DiagnosticError } from "../lang/diagnostic.ts";
import { builtinsDir, compile, openFleet, type Reporter } from "../operations/fleet.ts";

/** How far above a module its hosts are looked for. */
const MOST_LEVELS = 3;
/** A module that a large fleet shares is checked as this many of its hosts see it. */
const MOST_HOSTS = 8;

const builtins = loadBuiltins(builtinsDir);

export type Unsaved = (file: string) => string | undefined;

/** The real path of the file that a span names. */
export function fileOf(name: string): string {
  return realPath(name.startsWith(BUILTIN_PREFIX) ? join(builtinsDir, name.slice(BUILTIN_PREFIX.length)) : name);
}

export function isBuiltin(file: string): boolean {
  return file.startsWith(join(realPath(builtinsDir), "/"));
}

export function moduleOf(host: Host, file: string): Module | undefined {
  return host.evaluation.program.modules.find(({ name }) => realPath(name) === file);
}

function hostFilesIn(folder: string): string[] {
  try {
    const entries = readdirSync(folder, { withFileTypes: true }).filter((entry) => !entry.isDirectory());
    return entries.flatMap(({ name }) => (/^[^.].*\.hc$/.test(name) ? join(folder, name) : []));
  } catch {
    return [];
  }
}

async function open(files: string[], unsaved: Unsaved): Promise<Host[]> {
  const silent: Reporter = { sourceOf: () => undefined, report() {} };
  return (await openFleet(files, { builtins, unsaved }, silent)).hosts;
}

/** The hosts that import a file, from the folders above it or beside those; or else the file as a host. */
export async function hostsOf(file: string, unsaved: Unsaved): Promise<Host[]> {
  let folder = dirname(file);
  for (let level = 0; level < MOST_LEVELS; level++) {
    folder = dirname(folder);
    for (const fleet of [folder, join(folder, "hosts")].filter((each) => each !== dirname(file))) {
      const files = hostFilesIn(fleet);
      const users: Host[] = [];
      for (const host of files.length > 0 ? await open(files, unsaved).catch(() => []) : [])
        if (users.length < MOST_HOSTS && moduleOf(host, file)) users.push(host);
      if (users.length > 0) return users;
    }
  }
  return open([file], unsaved);
}

/** What `check` says of a host, apart from its scripts. */
export function diagnose(host: Host): Diagnostic[] {
  const found: Diagnostic[] = [];
  try {
    compile(host, { sourceOf: () => undefined, report: (warnings) => found.push(...warnings) });
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    found.push(...error.diagnostics);
  }
  return found;
}
