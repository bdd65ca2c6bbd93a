import * as z from "zod";
import type { Identity } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import { sha256 } from "../../target/hash.ts";
import { bootsGenerations, type Machine } from "../../target/machine.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import { parseStored } from "./stored.ts";

export const stateDirectory = "/var/lib/hostc";
export const stateFile = `${stateDirectory}/state.json`;
/** A marker here is a restart, reload or task that a changed file has earned and that has not happened yet. */
export const pendingDirectory = `${stateDirectory}/pending`;

/** On a host with generations, what concerns data and persisted paths is stored outside all of them. */
export const lastingDirectory = "/persist/hostc";
const lastingStateFile = `${lastingDirectory}/state.json`;

export function waysOf(machine: Machine): string {
  return `${bootsGenerations(machine) ? lastingDirectory : stateDirectory}/way-back`;
}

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
  /** Of a secret: its text, with references in place of the values. */
  outline: z.string().optional(),
  /** How far hostc manages a file that is not wholly its own. */
  rule: z.enum(["once", "lines", "absent"]).optional(),
  /** Of a link. */
  target: z.string().optional(),
  /** The spelling of the path under which its original is kept, if that is another. */
  saved: z.string().optional(),
  early: z.boolean().optional(),
  /** It lies outside the generations. */
  lasting: z.boolean().optional(),
  triggers: z.object({ restart: words, reload: words, tasks: words }).optional(),
});
export type PathEntry = z.infer<typeof PathEntry>;

const Tables = z.object({
  paths: table(PathEntry),
  /** Only those that hostc installed or held itself. */
  packages: table(z.object({ keep: z.boolean() })),
  /** Those that were installed as dependencies, and that hostc has marked as manual. */
  automatic: table(z.literal(true)),
  /** Those that had to go, since they conflict with the declared ones in `by`, or were to be absent. */
  replaced: table(z.object({ by: words, automatic: z.boolean() })),
  /** Declared names that apt has said are virtual. */
  virtual: table(z.literal(true)),
  holds: table(z.literal(true)),
  /** Only those that hostc made; memberships are keyed `USER:GROUP`. */
  users: table(z.literal(true)),
  groups: table(z.literal(true)),
  memberships: table(z.literal(true)),
  /** What a user's `USER:home`, `USER:shell`, `USER:description` or `USER:password` goes back to. */
  userFields: table(z.string()),
  /** Keyed `user:NAME` and `group:NAME`. Never forgotten, since files may still carry the id. */
  ids: table(z.number()),
  units: table(z.object({ own: z.boolean(), wasEnabled: z.boolean().nullable(), wasActive: z.boolean().optional() })),
  /** Only a task that `ran` is undone. */
  tasks: table(
    z.object({
      undo: z.string().nullable(),
      needs: z.enum(["chroot", "running"]),
      ran: z.boolean(),
      fingerprint: z.string().optional(),
    }),
  ),
  /** Things that hold data, keyed `KIND NAME`, so that their leaving can be reported. */
  data: table(z.literal(true)),
  /**
   * Keyed as `data`: the ids under which it was seen formatted, or none if it has not been yet.
   * What is in `data` and not here comes from a release that kept no such record.
   */
  formatted: table(words),
  /** Keyed `DATASET@PROPERTY`, and `DATASET@USER@PERMISSION`. */
  properties: table(z.literal(true)),
  delegations: table(z.literal(true)),
  persisted: table(z.literal(true)),
  /** Of the kinds that plan/kind.ts defines, keyed `KIND NAME`. */
  resources: table(z.object({ lasting: z.boolean(), value: z.unknown() })),
});

/** What hostc has done to a host, which is what it may undo. */
export type State = z.infer<typeof Tables>;

export interface StoredState {
  /** Null on a host that hostc has never changed. */
  host: string | null;
  state: State;
  /** Of each file as it was read, or "none". */
  checksums: ReadonlyMap<string, string>;
  pending: ReadonlySet<string>;
}

export function emptyState(): State {
  return Tables.parse({});
}

function serialize(host: string, state: State): string {
  const tables = Object.entries(state).map(([name, entries]: [string, Map<string, unknown>]) => [
    name,
    [...entries].sort(([a], [b]) => (a < b ? -1 : 1)),
  ]);
  return `${JSON.stringify({ format, host, ...Object.fromEntries(tables) })}\n`;
}

type EntryOf<Table> = Table extends Map<string, infer Entry> ? Entry : never;

const [never, always] = [(): boolean => false, (): boolean => true];

/** On a host with generations: whether an entry is stored outside all of them. A new table has to be named here. */
const isLasting: { [Table in keyof State]: (entry: EntryOf<State[Table]>) => boolean } = {
  ...{
    packages: never,
    automatic: never,
    replaced: never,
    virtual: never,
    holds: never,
    units: never,
    persisted: never,
  },
  ...{ users: never, groups: never, memberships: never, userFields: never, ids: never },
  ...{ data: always, formatted: always, properties: always, delegations: always },
  paths: ({ lasting }) => lasting ?? false,
  tasks: ({ needs }) => needs === "running",
  resources: ({ lasting }) => lasting,
};

function partOf(state: State, lasting: boolean): State {
  const tables = Object.entries(state).map(([name, entries]: [string, Map<string, unknown>]) => {
    const lasts = isLasting[name as keyof State] as (entry: unknown) => boolean;
    return [name, new Map([...entries].filter(([, entry]) => lasts(entry) === lasting))];
  });
  return Object.fromEntries(tables);
}

/** The text of each file that the state was read from. */
export function serializeState(host: string, state: State, { checksums }: StoredState): Map<string, string> {
  if (!checksums.has(lastingStateFile)) return new Map([[stateFile, serialize(host, state)]]);
  return new Map([
    [lastingStateFile, serialize(host, partOf(state, true))],
    [stateFile, serialize(host, partOf(state, false))],
  ]);
}

function joined(first: State, second: State): State {
  const both = emptyState();
  for (const name of Object.keys(both) as (keyof State)[]) {
    const entries: Map<string, unknown> = both[name];
    for (const [key, entry] of [...first[name], ...second[name]]) entries.set(key, entry);
  }
  return both;
}

/** Only a finished run records something as formatted, so that one that was cut short goes on without consent. */
function formattedBefore(before: State, after: State): State["formatted"] {
  const coming = [...after.formatted.keys()].filter((key) => !before.data.has(key));
  return new Map([...coming.map((key): [string, string[]] => [key, []]), ...before.formatted]);
}

/** What is stored before a run's first change: all that is or may come to be there if the run is cut short. */
export function unionOf(before: State, after: State): State {
  const union = { ...joined(before, after), formatted: formattedBefore(before, after) };
  for (const [path, entry] of before.paths) {
    const next = after.paths.get(path);
    if (next)
      union.paths.set(path, {
        ...entry,
        secret: entry.secret || next.secret,
        lasting: next.lasting,
        triggers: next.triggers,
      });
  }
  for (const [name, task] of after.tasks) {
    const { ran = false, fingerprint } = before.tasks.get(name) ?? {};
    union.tasks.set(name, { ...task, ran, fingerprint });
  }
  return union;
}

/** What is stored when a run is undone: the files, units and tasks of before, and all else that may have been made. */
export function undoneState(before: State, after: State): State {
  const { paths, units, tasks, resources } = before;
  return { ...joined(before, after), paths, units, tasks, resources, formatted: formattedBefore(before, after) };
}

async function readFile(session: Session, file: string): Promise<{ host: string | null; state: State; sum: string }> {
  const output = await session.read(
    `read ${file}`,
    sh`at ${file}
if [ -L "$p" ]; then fail 'it is a symbolic link'; fi
if [ -e "$p" ]; then echo; cat "$p"; fi`,
  );
  if (output === "") return { host: null, state: emptyState(), sum: "none" };
  const text = output.slice(1);
  const { host, ...state } = parseStored(text, {
    name: `${file} on ${session.name}`,
    format,
    schema: Tables.extend({ host: z.string() }),
    help: "move it aside to start afresh; hostc then no longer removes what it made before",
  });
  // Hashing here spares the host a program, but bytes that were not UTF-8 have not come through as they are.
  const sum = text.includes("\uFFFD")
    ? await session.read(`read ${file}`, sh`at ${file}; sha256sum <"$p"`)
    : sha256(text);
  return { host, state, sum: sum.slice(0, 64) };
}

export async function readState(session: Session, withLasting: boolean): Promise<StoredState> {
  const [own, lasting, markers] = await Promise.all([
    readFile(session, stateFile),
    withLasting ? readFile(session, lastingStateFile) : undefined,
    session.glance("list unfinished work", sh`names_in ${pendingDirectory}`),
  ]);
  const pending = new Set(markers.split("\n").filter(Boolean));
  const checksums = new Map([[stateFile, own.sum]]);
  if (!lasting) return { host: own.host, state: own.state, checksums, pending };
  checksums.set(lastingStateFile, lasting.sum);
  return { host: own.host ?? lasting.host, state: joined(own.state, lasting.state), checksums, pending };
}

export function requireOwnState(
  stored: StoredState,
  host: Pick<Identity, "stem" | "formerStems">,
  place: string,
): void {
  const { stem, formerStems = [] } = host;
  if (stored.host === null || stored.host === stem || formerStems.includes(stored.host)) return;
  throw new Failure(
    `${place} is the host \`${stored.host}\`, not \`${stem}\``,
    `check the target; if the host was renamed, set \`host.renamedFrom = ${JSON.stringify(stored.host)}\``,
  );
}
