import { z } from "zod";
import { Failure } from "./failure.ts";
import { sh } from "./shell/script.ts";
import { parseStored } from "./stored.ts";
import type { Session } from "./transport/session.ts";

export const stateDirectory = "/var/lib/hostc";
export const stateFile = `${stateDirectory}/state.json`;
/** A marker here is a restart, reload or task that a changed file has earned and that has not happened yet. */
export const pendingDirectory = `${stateDirectory}/pending`;

const format = 1;

/** Stored as a list of pairs, since a JSON object would give keys such as `constructor` a meaning. */
function table<T>(entry: z.ZodType<T>): z.ZodType<Map<string, T>> {
  return z
    .array(z.tuple([z.string(), entry]))
    .default([])
    .transform((pairs) => new Map(pairs));
}

const words = z.array(z.string());

const PathEntry = z.object({
  /** A parent is a directory that hostc made only to hold something else. */
  kind: z.enum(["file", "link", "directory", "parent"]),
  /** Of what was written. A secret has none. */
  hash: z.string().optional(),
  secret: z.boolean().optional(),
  early: z.boolean().optional(),
  triggers: z.object({ restart: words, reload: words, tasks: words }).optional(),
});
export type PathEntry = z.infer<typeof PathEntry>;

const Tables = z.object({
  paths: table(PathEntry),
  /** Only those that hostc installed or held itself. */
  packages: table(z.object({ keep: z.boolean() })),
  holds: table(z.literal(true)),
  /** Only those that hostc made; memberships are keyed `USER:GROUP`. */
  users: table(z.literal(true)),
  groups: table(z.literal(true)),
  memberships: table(z.literal(true)),
  /** What a user's `USER:shell`, `USER:description` or `USER:password` goes back to. */
  userFields: table(z.string()),
  /** Keyed `user:NAME` and `group:NAME`. Never forgotten, since files may still carry the id. */
  ids: table(z.number()),
  units: table(z.object({ own: z.boolean(), wasEnabled: z.boolean().nullable() })),
  /** Only a task that `ran` is undone. */
  tasks: table(z.object({ undo: z.string().nullable(), needs: z.enum(["chroot", "running"]), ran: z.boolean() })),
  /** Things that hold data, keyed `KIND NAME`, so that their leaving can be reported. */
  data: table(z.literal(true)),
  /** Keyed `DATASET@PROPERTY`, and `DATASET@USER@PERMISSION`. */
  properties: table(z.literal(true)),
  delegations: table(z.literal(true)),
  /** Each persisted path's source. */
  persisted: table(z.string()),
});

/** What hostc has done to a host, which is what it may undo. */
export type State = z.infer<typeof Tables>;

export interface StoredState {
  /** Null on a host that hostc has never changed. */
  host: string | null;
  state: State;
  /** Of the file as it was read, or "none". */
  checksum: string;
  pending: ReadonlySet<string>;
}

export function emptyState(): State {
  return Tables.parse({});
}

export function serializeState(host: string, state: State): string {
  const tables = Object.entries(state).map(([name, entries]: [string, Map<string, unknown>]) => [
    name,
    [...entries].sort(([a], [b]) => (a < b ? -1 : 1)),
  ]);
  return `${JSON.stringify({ format, host, ...Object.fromEntries(tables) })}\n`;
}

/** What is stored before a run's first change: all that is or may come to be there if the run is cut short. */
export function unionOf(before: State, after: State): State {
  const union = emptyState();
  for (const name of Object.keys(union) as (keyof State)[]) {
    const entries: Map<string, unknown> = union[name];
    for (const [key, entry] of [...before[name], ...after[name]]) entries.set(key, entry);
  }
  for (const [path, entry] of before.paths) {
    const next = after.paths.get(path);
    if (next) union.paths.set(path, { ...entry, secret: entry.secret || next.secret, triggers: next.triggers });
  }
  for (const [name, task] of after.tasks) union.tasks.set(name, { ...task, ran: before.tasks.get(name)?.ran ?? false });
  for (const [path, source] of before.persisted) union.persisted.set(path, source);
  return union;
}

export async function readState(session: Session): Promise<StoredState> {
  const [output, pending] = await Promise.all([
    session.read(
      `read ${stateFile}`,
      sh`at ${stateFile}
if [ -L "$p" ]; then fail 'it is a symbolic link'; fi
if [ -e "$p" ]; then sha256sum <"$p"; cat "$p"; fi`,
    ),
    session.read("list unfinished work", sh`names_in ${pendingDirectory}`),
  ]);
  const markers = new Set(pending.split("\n").filter(Boolean));
  if (output === "") return { host: null, state: emptyState(), checksum: "none", pending: markers };
  const { host, ...state } = parseStored(output.slice(output.indexOf("\n") + 1), {
    name: `${stateFile} on ${session.name}`,
    format,
    schema: Tables.extend({ host: z.string() }),
    help: "move it aside to start afresh; hostc then no longer removes what it made before",
  });
  return { host, state, checksum: output.slice(0, 64), pending: markers };
}

export function requireOwnState(stored: StoredState, stem: string, place: string): void {
  if (stored.host === null || stored.host === stem) return;
  throw new Failure(
    `${place} is the host \`${stored.host}\`, not \`${stem}\``,
    `check the target; if the host was renamed, change "host" in its ${stateFile}`,
  );
}
