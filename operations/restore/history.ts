import { rowsOf } from "../../applier/plan/output.ts";
import { ifImported, poolOf } from "../../applier/resources/storage/zfs.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";

/** A snapshot or a bookmark. Its `guid` is the same in every copy. */
export interface Version {
  name: string;
  guid: string;
  /** Seconds since 1970. */
  creation: number;
  bytes: number;
}

export interface History {
  dataset: string;
  /** When it was made on this machine, in seconds since 1970. */
  creation: number;
  /** Oldest first. */
  snapshots: Version[];
  bookmarks: Version[];
  /** The full names of the datasets directly beneath it. */
  children: string[];
  encryptionRoot: string | null;
  /** Set while a receive into it is incomplete. */
  resumeToken: string | null;
}

/** Null if the dataset is not there. */
export async function readHistory(session: Session, dataset: string): Promise<History | null> {
  const fields = "name,guid,creation,referenced,encryptionroot,receive_resume_token";
  const script = sh`{ said=$(zfs list -Hp -d 1 -t all -s createtxg -o ${fields} ${dataset} 2>&1 >&4); } 4>&1 ||
  case $said in *'does not exist'*) ;; *) fail "$said" ;; esac`;
  const rows = rowsOf(
    await session.read(`list the snapshots of ${dataset}`, ifImported(poolOf(dataset), script)),
    "\t",
  );
  const own = rows.find(([name]) => name === dataset);
  if (!own) return null;
  const versions = (sign: string): Version[] =>
    rows.flatMap(([name = "", guid = "", creation, bytes]) =>
      name.startsWith(dataset + sign)
        ? [{ name: name.slice(dataset.length + 1), guid, creation: Number(creation), bytes: Number(bytes) || 0 }]
        : [],
    );
  const optional = (value = "-"): string | null => (value === "-" ? null : value);
  return {
    dataset,
    creation: Number(own[2]),
    snapshots: versions("@"),
    bookmarks: versions("#"),
    children: rows.flatMap(([name = ""]) => (name.startsWith(`${dataset}/`) && !/[@#]/.test(name) ? [name] : [])),
    encryptionRoot: optional(own[4]),
    resumeToken: optional(own[5]),
  };
}

/** Everything that an incremental send could start from. */
export function guidsOf(history: Pick<History, "snapshots" | "bookmarks"> | null): Set<string> {
  return new Set([...(history?.snapshots ?? []), ...(history?.bookmarks ?? [])].map(({ guid }) => guid));
}

/** A replica that came raw has the key of its source, which it may share with a clone. Any other has an ancestor's, or none. */
export function isRaw({ dataset, encryptionRoot }: History): boolean {
  return encryptionRoot !== null && !dataset.startsWith(`${encryptionRoot}/`);
}
