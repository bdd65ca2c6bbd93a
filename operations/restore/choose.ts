// Which snapshots a restore brings back, and what then becomes of each replica. All of it is pure.
import { nearest } from "../../lang/suggest.ts";
import { Failure } from "../../target/failure.ts";
import { guidsOf, type History, type Version } from "./history.ts";

/** One dataset's copy on one server. */
export interface Replica {
  server: string;
  /** The server that this one copies it from, if that is not the host itself. */
  relay: string | null;
  /** Its name on the server. */
  name: string;
  /** Null if the server has none yet. */
  history: History | null;
}

export interface Choice {
  replica: Replica & { history: History };
  snapshot: Version;
}

function areRelated(a: History | null, b: History | null): boolean {
  const guids = guidsOf(a);
  return [...guidsOf(b)].some((guid) => guids.has(guid));
}

/**
 * Null if the host's dataset is not lost; otherwise the replicas that hold what was. Once a server has copied the empty
 * dataset of a reinstalled host, those are the ones that end before that dataset was made.
 */
export function holdersOfLost(present: History | null, replicas: readonly Replica[]): Replica[] | null {
  const relatives = replicas.flatMap(({ history }) => (history && areRelated(present, history) ? [history] : []));
  if (!present || relatives.length === 0) return [...replicas];
  const isEarlier = (snapshot: Version | undefined): boolean =>
    snapshot !== undefined && snapshot.creation < present.creation;
  // A history that is older than its dataset has been restored already.
  if ([present, ...relatives].some(({ snapshots }) => isEarlier(snapshots[0]))) return null;
  const earlier = replicas.filter(({ history }) => isEarlier(history?.snapshots.at(-1)));
  return earlier.length > 0 ? earlier : null;
}

/** Each replica's newest snapshot, or the one of this name. */
export function candidatesAmong(replicas: readonly Replica[], name: string | undefined): Choice[] {
  return replicas.flatMap(({ history, ...rest }) => {
    const snapshot = history?.snapshots.findLast((each) => name === undefined || each.name === name);
    return history && snapshot ? [{ replica: { ...rest, history }, snapshot }] : [];
  });
}

export function noSuchSnapshot(dataset: string, replicas: readonly Replica[], name: string): Failure {
  const names = replicas.flatMap(({ history }) => history?.snapshots.map((each) => each.name) ?? []);
  const close = nearest(name, names);
  const help = `${close ? `did you mean ${close}? ` : ""}\`hostc restore --list\` shows them all`;
  return new Failure(`no replica of ${dataset} has the snapshot ${name}`, help);
}

/** The newest of the candidates, and of equals the one that was copied least often. */
export function choose(dataset: string, candidates: readonly Choice[], present: History | null): Choice | undefined {
  const [best, ...others] = candidates.toSorted(
    (a, b) => b.snapshot.creation - a.snapshot.creation || Number(!!a.replica.relay) - Number(!!b.replica.relay),
  );
  if (!best) return undefined;
  // A server that had no replica yet may have copied the empty dataset of a reinstalled host, and is then the newest.
  const earlier = others.find(({ replica: { history } }) =>
    [present, best.replica.history].every((each) => !areRelated(history, each)),
  );
  if (!earlier || !areRelated(best.replica.history, present)) return best;
  throw new Failure(
    `the replicas of ${dataset} have nothing in common: ${best.replica.server} has a copy of what the host holds now, and ${earlier.replica.server} of something earlier`,
    "choose one with --from",
  );
}

/** The chosen snapshot, after each earlier one that another replica's next send has to start from. */
export function snapshotsToSend({ replica, snapshot }: Choice, replicas: readonly Replica[]): Version[] {
  const available = replica.history.snapshots.slice(0, replica.history.snapshots.indexOf(snapshot) + 1);
  const bases = replicas
    .filter(({ relay }) => relay === null)
    .map(({ history }) => {
      const held = new Set(history?.snapshots.map(({ guid }) => guid));
      return available.findLast(({ guid }) => held.has(guid));
    });
  return available.filter((each) => each === snapshot || bases.includes(each));
}

/** A replica that no send could extend. It is renamed, and starts again from `base`, or else from nothing. */
export interface Divergence {
  replica: Replica & { history: History };
  base: Version | null;
}

/** `source` is what the host's dataset has, or will have. A replica whose relay is not among `replicas` is left out. */
export function divergences(
  source: Pick<History, "snapshots" | "bookmarks">,
  replicas: readonly Replica[],
): Divergence[] {
  const found: Divergence[] = [];
  const follow = (relay: string | null, offered: ReadonlySet<string>): void => {
    for (const { history, ...rest } of replicas.filter((each) => each.relay === relay)) {
      const { snapshots = [], bookmarks = [] } = history ?? {};
      const base = snapshots.findLast(({ guid }) => offered.has(guid)) ?? null;
      if (history && snapshots.length > 0 && base !== snapshots.at(-1))
        found.push({ replica: { ...rest, history }, base });
      // What this server can pass on: what it keeps, and the snapshots that it is going to receive.
      const kept = base
        ? [
            ...snapshots.slice(0, snapshots.indexOf(base) + 1),
            ...bookmarks.filter((each) => each.creation < base.creation),
          ]
        : [];
      const coming = source.snapshots.filter(({ creation }) => !base || creation >= base.creation);
      follow(rest.server, new Set([...kept, ...coming].map(({ guid }) => guid)));
    }
  };
  follow(null, guidsOf(source));
  return found;
}
