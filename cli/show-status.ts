import {
  type BackupReport,
  type HostReport,
  type PoolReport,
  type Report,
  showAge,
} from "../operations/status/report.ts";
import { type Colors, harmless } from "./output.ts";

interface Cell {
  text: string;
  color?: "green" | "yellow" | "red" | "bold";
}

const nothing: Cell = { text: "-" };
const unknown: Cell = { text: "unknown", color: "yellow" };
const headings = ["Host", "State", "Drift", "Pool", "Health", "Used", "Scrub", "Snapshot", "Backup"];

/** From the best to the worst. */
const statuses = ["ok", "pending", "deferred", "unknown", "missing", "overdue", "failed"] as const;

/** The greatest age and the worst status of several. */
function worstOf(items: readonly { status: (typeof statuses)[number]; age: number | null }[]): Cell {
  if (items.length === 0) return nothing;
  const rank = Math.max(...items.map(({ status }) => statuses.indexOf(status)));
  const ages = items.flatMap(({ age }) => age ?? []);
  const text = [ages.length > 0 && showAge(Math.max(...ages)), rank > 0 && statuses[rank]].filter(Boolean).join(" ");
  return {
    text,
    color: rank > statuses.indexOf("unknown") ? "red" : rank > statuses.indexOf("pending") ? "yellow" : undefined,
  };
}

function scrubCell({ scrub }: PoolReport): Cell {
  if (!scrub) return nothing;
  const { state, age, overdue } = scrub;
  const words = [age !== null && showAge(age), state !== "finished" && state, overdue && "overdue"];
  return { text: words.filter(Boolean).join(" "), color: overdue ? "red" : undefined };
}

function poolCells(pool: PoolReport): Cell[] {
  const { name, health, usedPercent } = pool;
  const used = usedPercent === null ? nothing : { text: `${usedPercent}%` };
  return [{ text: name }, { text: health, color: health === "ONLINE" ? undefined : "red" }, used, scrubCell(pool)];
}

function backupCells(backups: readonly BackupReport[]): Cell[] {
  return [...new Set(backups.map(({ to }) => to))].map((server) => {
    const { text, color } = worstOf(backups.filter(({ to }) => to === server));
    return { text: `${server}: ${text}`, color };
  });
}

function driftCell({ changes, refused, unchecked }: NonNullable<HostReport["drift"]>): Cell {
  const text = `${changes}${unchecked.length > 0 ? "?" : ""}${refused.length > 0 ? " refused" : ""}`;
  return { text, color: text === "0" ? undefined : "yellow" };
}

/** A line for each pool or server. A machine that only has replicas on a named server has no report. */
function rowsOf(name: string, host: HostReport | undefined, backups: readonly BackupReport[]): Cell[][] {
  const up = host?.state === "up";
  const absent = up ? unknown : nothing;
  const state: Cell = host
    ? { text: host.state, color: up ? "green" : host.state === "offline" ? undefined : "red" }
    : nothing;
  const head = [{ text: name }, state, host?.drift ? driftCell(host.drift) : absent];
  const pools = host?.pools?.length
    ? host.pools.map(poolCells)
    : [[host?.pools ? nothing : absent, nothing, nothing, nothing]];
  const servers = backups.length > 0 ? backupCells(backups) : [nothing];
  const blank = (count: number): Cell[] => Array.from({ length: count }, () => ({ text: "" }));
  return Array.from({ length: Math.max(pools.length, servers.length) }, (_, i) => [
    ...(i === 0 ? head : blank(head.length)),
    ...(pools[i] ?? blank(4)),
    ...(i > 0 ? blank(1) : [host?.snapshots ? worstOf(host.snapshots) : absent]),
    ...servers.slice(i, i + 1),
  ]);
}

export function showStatus({ hosts, backups, problems }: Report, colors: Colors): string {
  const names = new Set([...hosts.keys(), ...backups.map(({ host }) => host)]);
  const rows: Cell[][] = [
    headings.map((text) => ({ text, color: "bold" })),
    ...[...names].flatMap((name) =>
      rowsOf(
        name,
        hosts.get(name),
        backups.filter(({ host }) => host === name),
      ),
    ),
  ];
  const widths = headings.map((_, i) => Math.max(...rows.map((row) => row[i]?.text.length ?? 0)));
  const show = ({ text, color }: Cell, column: number): string =>
    (color ? colors[color](harmless(text)) : harmless(text)) + " ".repeat((widths[column] ?? 0) - text.length);
  const table = rows.map((row) => row.map(show).join("  ").trimEnd());
  const lines = problems.map(
    ({ host, severity, message }) =>
      `${harmless(host)}: ${colors[severity === "error" ? "red" : "yellow"](severity)}: ${harmless(message)}`,
  );
  return [...table, ...(lines.length > 0 ? ["", ...lines] : [])].join("\n");
}
