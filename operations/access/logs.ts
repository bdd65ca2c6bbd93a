import * as z from "zod/mini";
import type { Host } from "../../compiler/index.ts";
import { configOf } from "../../generators/config/index.ts";
import { Failure, indent, UsageError } from "../../target/failure.ts";
import { defaultPace } from "../apply/pace.ts";
import type { ErrorReport } from "../error-report.ts";
import { type FleetOptions, openFleet, theOnly } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import type { TargetOptions } from "../targets.ts";
import { execOn, type Reader } from "./exec.ts";

export interface LogsOptions extends FleetOptions, Omit<TargetOptions, "root"> {
  /** A unit, a pattern of units, or an app. */
  unit?: string;
  follow?: boolean;
  lines?: number | "all";
  since?: string;
  timeout: number;
}

export interface LogEntry {
  /** Seconds since the epoch. */
  time: number;
  unit: string | null;
  identifier: string | null;
  priority: number | null;
  message: string;
}

/** Without `since`. */
const defaultLines = 100;

function journalWords(host: Host, { unit, follow, lines, since }: LogsOptions): string[] {
  const { keys, read } = configOf(host);
  const service = unit !== undefined && keys("apps").includes(unit) ? read("apps", unit, "service") : unit;
  return [
    ...["journalctl", "--no-pager", `--lines=${lines ?? (since === undefined ? defaultLines : "all")}`],
    ...(service === undefined ? [] : [`--unit=${service}`]),
    ...(since === undefined ? [] : [`--since=${since}`]),
    ...(follow ? ["--follow"] : []),
  ];
}

/** The journal gives bytes that are not text as numbers, and a field that was set twice as a list. */
const Value = z.union([z.string(), z.array(z.number())]);
const Fields = z.record(z.string(), z.nullable(z.union([Value, z.array(z.nullable(Value))])));

function entryOf(line: string): LogEntry {
  const fields = Fields.parse(JSON.parse(line));
  const field = (name: string): string | null => {
    const given = fields[name];
    const value = Value.safeParse(given).data ?? Value.safeParse(given?.[0]).data;
    return value === undefined ? null : Buffer.from(value).toString();
  };
  const priority = field("PRIORITY");
  return {
    time: Number(field("__REALTIME_TIMESTAMP")) / 1e6,
    unit: field("UNIT") ?? field("_SYSTEMD_UNIT"),
    identifier: field("SYSLOG_IDENTIFIER"),
    priority: priority === null ? null : Number(priority),
    message: field("MESSAGE") ?? "",
  };
}

/** Reads a host's journal: as journalctl's text into `reader`, or without one as entries. */
export async function logs(
  path: string,
  options: LogsOptions,
  frontend: Frontend,
  reader?: Reader,
): Promise<{ host: string; entries: LogEntry[]; error?: ErrorReport }> {
  if (options.follow && !reader) throw new UsageError("--follow never ends, and so does not go with --json");
  if (options.unit === "") throw new UsageError("the unit's name is empty");
  const fleet = await openFleet([path], options, frontend);
  const host = theOnly(fleet);
  const words = [...journalWords(host, options), ...(reader ? [] : ["--output=json", "--all"])];
  const results = await execOn(fleet, words, { ...defaultPace, ...options }, frontend, reader);
  const { status, stdout = "", stderr = "", error } = results.get(host.name) ?? {};
  if (!error && status !== 0)
    throw new Failure(`cannot read the journal of ${host.name}${stderr && `:\n${indent(stderr)}`}`);
  return { host: host.name, entries: error ? [] : stdout.split("\n").filter(Boolean).map(entryOf), error };
}
