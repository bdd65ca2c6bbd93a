// What a restore has to know of the dataset that it replaces.
import { dirname } from "node:path/posix";
import { rowsOf } from "../../applier/plan/output.ts";
import { parseGrants } from "../../applier/resources/storage/delegations.ts";
import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import { type History, readHistory } from "./history.ts";

export interface Mount {
  place: string;
  type: string;
  source: string;
  /** The part of the filesystem that is mounted: `/`, except for a bind mount. */
  part: string;
}

export interface Present {
  /** Null if the host does not have the dataset. */
  history: History | null;
  /** Null for a pool's own dataset, and where the parent is missing. */
  parent: History | null;
  /** Those that are set on the dataset itself. */
  properties: Record<string, string>;
  grants: { user: string; permission: string }[];
  /** Of the dataset and its descendants, and all that lie on those, in the order of mounting. */
  mounts: Mount[];
}

export function mountsOn(dataset: string, mountinfo: string): Mount[] {
  const decode = (text = ""): string =>
    text.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  const all = rowsOf(mountinfo, " ").map((fields) => {
    const [type = "", source] = fields.slice(fields.indexOf("-") + 1);
    return { place: decode(fields[4]), part: decode(fields[3]), type, source: decode(source) };
  });
  const own = all.filter(({ type, source }) => type === "zfs" && `${source.split("@")[0]}/`.startsWith(`${dataset}/`));
  return all.filter((mount) => own.some(({ place }) => `${mount.place}/`.startsWith(`${place}/`)));
}

export async function readPresent(session: Session, dataset: string): Promise<Present> {
  const [history, parent, mountinfo] = await Promise.all([
    readHistory(session, dataset),
    dataset.includes("/") ? readHistory(session, dirname(dataset)) : null,
    session.read("list the mounts", sh`cat /proc/self/mountinfo`),
  ]);
  if (!history) return { history, parent, properties: {}, grants: [], mounts: [] };
  const [properties, grants] = await Promise.all([
    session.read(
      `read the properties of ${dataset}`,
      sh`zfs get -Hp -s local,received -o property,value all ${dataset}`,
    ),
    session.read(`read who may use ${dataset}`, sh`zfs allow ${dataset}`),
  ]);
  return {
    history,
    parent,
    properties: Object.fromEntries(rowsOf(properties, "\t").map(([name = "", ...value]) => [name, value.join("\t")])),
    grants: parseGrants(dataset, grants).map((key) => {
      const [, user = "", permission = ""] = key.split("@");
      return { user, permission };
    }),
    mounts: mountsOn(dataset, mountinfo),
  };
}
