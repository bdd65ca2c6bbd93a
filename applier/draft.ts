import type { System } from "../generators/system/index.ts";
import { type Connection, connect } from "../target/connect.ts";
import { Failure } from "../target/failure.ts";
import type { Session } from "../target/session.ts";
import { lines, sh } from "../target/shell/script.ts";
import { generationsProgram, treeDataset } from "./generations/records.ts";
import { fileOf, type Kind, readTables, type Tables } from "./package-accounts/tables.ts";
import { outdated, PlanOutdated } from "./run/run.ts";

/** Makes the accounts that packages made in the draft, with the same ids, before the running root's packages choose others. */
async function copyAccounts(draft: Session, running: Session, system: System): Promise<void> {
  const declared = new Set([...system.users, ...system.groups].map(({ name }) => name));
  const [drafted, present] = await Promise.all([readTables(draft), readTables(running)]);
  const newIn = (kind: Kind): string[][] => {
    const byName = (tables: Tables): Map<string, string[]> => new Map(tables[kind].map((row) => [row[0] ?? "", row]));
    const [theirs, ours] = [byName(drafted), byName(present)];
    for (const [name, row] of theirs) {
      const holder = [...ours].find(
        ([other, each]) => (other === name) !== (each[2] === row[2]) && row[2] !== "0",
      )?.[0];
      if (holder === undefined) continue;
      throw new Failure(
        `${holder} in ${fileOf[kind]} of the running system clashes with ${name} (id ${row[2]}) of the next generation`,
        "it was made by hand; reboot to drop it, and apply again",
      );
    }
    return [...theirs].filter(([name]) => !ours.has(name) && !declared.has(name)).map(([, row]) => row);
  };
  const [groups, users] = [newIn("group"), newIn("user")];
  const script = lines([
    ...groups.map(([name = "", , gid = ""]) => sh`groupadd --system --gid ${gid} ${name}`),
    ...users.map(
      ([name = "", , uid = "", gid = "", comment = "", home = "", shell = ""]) =>
        sh`useradd --system --no-create-home --uid ${uid} --gid ${gid} --comment ${comment} --home-dir ${home} --shell ${shell} ${name}`,
    ),
  ]);
  if (script.source) await running.read("make the packages' accounts", script);
}

interface Draft {
  system: System;
  pool: string;
  from: number;
  number: number;
}

async function cloneGeneration(session: Session, from: number, number: number): Promise<void> {
  const locked = await session.define(sh`exec 7>/run/hostc/draft.lock && flock -w 3600 7`);
  if (locked.status !== 0) throw session.failure("wait for another hostc run", locked);
  const cloned = await session.exec(sh`${generationsProgram} draft ${from} ${number}`);
  if (cloned.status === outdated) throw new PlanOutdated(`${session.name} keeps changing between plan and apply`);
  if (cloned.status !== 0) throw session.failure(`clone generation ${from}`, cloned);
}

/**
 * Clones the current generation, has `converge` work on the clone, and checks that it could boot. The running
 * root is never cloned, so drift reaches no generation. The lock is held until the connection ends.
 */
export async function prepareDraft(
  { session, target }: Connection,
  { system, pool, from, number }: Draft,
  converge: (tree: Connection) => Promise<void>,
): Promise<void> {
  if (target.type !== "ssh" && target.type !== "local") throw new Failure("only a running host has generations");
  const dataset = treeDataset(pool, number);
  const ending = new AbortController();
  try {
    const ready = cloneGeneration(session, from, number);
    const entering = connect(
      { type: "tree", on: target, directory: "/run/hostc/draft", dataset, ready },
      ending.signal,
    );
    entering.catch(() => {});
    await ready;
    const tree = await entering;
    await converge(tree);
    await tree.session.read("empty apt's cache", sh`rm -f /var/cache/apt/*.bin`);
    await session.read(`use generation ${number}`, sh`${generationsProgram} verify ${dataset}`);
    await copyAccounts(tree.session, session, system);
  } finally {
    ending.abort();
  }
}
