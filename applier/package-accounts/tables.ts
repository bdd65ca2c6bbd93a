import type { Session } from "../../target/session.ts";
import { sh } from "../../target/shell/script.ts";
import { rowsOf } from "../plan/output.ts";

export type Kind = "user" | "group";

/** The rows of /etc/passwd and /etc/group. In both, the name is first and the id third. */
export type Tables = Record<Kind, string[][]>;

export const kinds: readonly Kind[] = ["group", "user"];

export const fileOf: Record<Kind, string> = { user: "/etc/passwd", group: "/etc/group" };

/** The ids that packages draw from. Those below and above are the same on every Debian, or are people's. */
export const systemIds = { first: 100, last: 999 };

export function isSystemId(id: number): boolean {
  return id >= systemIds.first && id <= systemIds.last;
}

export async function readTables(session: Session): Promise<Tables> {
  const read = async (file: string): Promise<string[][]> =>
    rowsOf(await session.read(`read ${file}`, sh`cat ${file}`), ":");
  const [user, group] = await Promise.all([read(fileOf.user), read(fileOf.group)]);
  return { user, group };
}
