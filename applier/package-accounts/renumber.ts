// A base system that was built later may have numbered its own accounts in another order than the host's first one.

import type { Session } from "../../target/session.ts";
import { lines, sh } from "../../target/shell/script.ts";
import { lockedAccounts, type Numbering, promisedIds } from "./numbering.ts";
import { fileOf, isSystemId, type Kind, kinds, readTables, systemIds } from "./tables.ts";

/** From old ids to new: an account goes to its locked id, or out of the way of another's. */
function movesOf(kind: Kind, rows: readonly string[][], numbering: Numbering): Map<string, string> {
  const locked = lockedAccounts(kind, numbering);
  const claimed = new Set([...locked.values()].map(({ id }) => id));
  const used = new Set([...claimed, ...promisedIds(kind, numbering), ...rows.map((row) => Number(row[2]))]);
  const spare = (): number => {
    let id = systemIds.last;
    while (used.has(id)) id--;
    used.add(id);
    return id;
  };
  const moves = new Map<string, string>();
  for (const [name = "", , id = ""] of rows) {
    if (!isSystemId(Number(id))) continue;
    const next = String(locked.get(name)?.id ?? (claimed.has(Number(id)) ? spare() : id));
    if (next !== id) moves.set(id, next);
  }
  return moves;
}

/** Only for a tree that has just been unpacked. What lies under /persist has the locked ids already. */
export async function renumberAccounts(tree: Session, numbering: Numbering): Promise<void> {
  if (Object.keys(numbering.accounts ?? {}).length === 0) return;
  const tables = await readTables(tree);
  const moves = { user: movesOf("user", tables.user, numbering), group: movesOf("group", tables.group, numbering) };
  const tests = kinds.flatMap((kind) => [...moves[kind].keys()].flatMap((id) => ["-o", `-${kind[0]}id`, id]));
  if (tests.length === 0) return;
  const skipped = ["/proc", "/sys", "/dev", "/run", "/persist"].flatMap((path) => ["-o", "-path", path]);
  const find = sh`find / \\( -false ${skipped} \\) -prune -o \\( -false ${tests} \\) -printf '%U %G %y %m %p\\0'`;
  const moved = (kind: Kind, id = ""): string => moves[kind].get(id) ?? id;
  const owned = (await tree.read("find the accounts' files", find)).split("\0").filter(Boolean);
  // chown drops the setuid and setgid bits.
  const changes = owned.map((line) => {
    const [uid, gid, type, mode = "", ...words] = line.split(" ");
    const path = words.join(" ");
    const owner = `+${moved("user", uid)}:+${moved("group", gid)}`;
    return lines([sh`chown -h ${owner} ${path}`, type !== "l" && sh`chmod ${mode} ${path}`]);
  });
  const write = kinds.map((kind) => {
    const fields = (row: string[]): string[] =>
      row.map((field, i) =>
        i === 2 ? moved(kind, field) : i === 3 && kind === "user" ? moved("group", field) : field,
      );
    return sh`printf '%s\\n' ${tables[kind].map((row) => fields(row).join(":"))} | replace ${fileOf[kind]} 644`;
  });
  await tree.read("renumber the base system's accounts", lines([...changes, ...write]));
}
