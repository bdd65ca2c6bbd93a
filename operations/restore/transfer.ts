// Carries snapshots from a server to the host, through the controller.
import type { Progress } from "../../applier/converge.ts";
import { type Connection, type MachineTarget, rootCommand } from "../../target/connect.ts";
import { pipe } from "../../target/copy.ts";
import { Failure } from "../../target/failure.ts";
import { type Command, mustExecute } from "../../target/process.ts";
import { lines, printable, type Script, sh } from "../../target/shell/script.ts";
import { type History, isRaw, readHistory } from "./history.ts";
import { sendFlags } from "./replicas.ts";
import type { Restoration } from "./restoration.ts";

export interface Route {
  server: Connection;
  host: Connection;
  onProgress: Progress;
}

const keyFile = "/run/hostc-restore.key";

/** What has arrived must not mount at the next boot. */
function receive(staging: string, flags: readonly string[]): Script {
  return sh`{ zfs receive -u ${flags} ${staging} && { [ "$(zfs list -H -o type ${staging})" = volume ] || zfs set canmount=noauto ${staging}; }; }`;
}

async function carry({ server, host, onProgress }: Route, what: string, send: string[], into: Script): Promise<void> {
  const estimate = await server.session.read(`measure ${what}`, sh`zfs send -nvP ${send}`);
  const meter = { bytes: Number(/^size\t(\d+)$/m.exec(estimate)?.[1] ?? 0), onProgress };
  const on = ({ target }: Connection, script: Script): Command =>
    rootCommand(target as MachineTarget, sh`PATH=$PATH:/usr/sbin:/sbin\n${script}`);
  if (server === host) await mustExecute(`copy ${what}`, on(host, sh`zfs send ${send} | ${into}`));
  else await pipe(`copy ${what}`, on(server, sh`zfs send ${send}`), on(host, into), { meter });
}

/** Whether what an earlier run left is the start of what this one needs. */
function isUsable(staged: History, { snapshots, replica }: Restoration): boolean {
  const fits = staged.snapshots.every(({ guid }, i) => guid === snapshots[i]?.guid);
  // A raw stream would overwrite the key of a dataset that has taken its parent's.
  const rekeyed = isRaw(replica.history) && !isRaw(staged);
  return fits && (staged.snapshots.length === snapshots.length || !rekeyed);
}

/** Finishes or drops an interrupted receive, and answers with the number of snapshots that have arrived. */
async function resume(restoration: Restoration, route: Route): Promise<number> {
  const { staging, replica, snapshots } = restoration;
  const { session } = route.host;
  const staged = await readHistory(session, staging);
  if (!staged) return 0;
  if (staged.children.length > 0) throw new Failure(`${staging} holds ${staged.children[0]}`, "rename that first");
  if (!isUsable(staged, restoration)) {
    const untouched = sh`[ "$(zfs list -Hp -o written ${staging})" = 0 ] || fail 'it has been written to; rename or destroy it'`;
    await session.read(
      `drop the unfinished ${staging}`,
      lines([staged.snapshots.length > 0 && untouched, sh`zfs destroy -r ${staging}`]),
    );
    return 0;
  }
  const arrived = staged.snapshots.length;
  const { resumeToken } = staged;
  if (resumeToken === null) return arrived;
  const preview = await route.server.session.exec(sh`zfs send -nvP -t ${resumeToken}`);
  const next = `${replica.name}@${snapshots[arrived]?.name}`;
  if (preview.status !== 0 || !preview.stdout.includes(`\t${next}\t`)) {
    await session.read(`drop the unfinished ${staging}`, sh`zfs receive -A ${staging}`);
    return arrived;
  }
  route.onProgress(`resume ${next}`);
  await carry(route, next, ["-t", resumeToken], receive(staging, ["-s"]));
  return arrived + 1;
}

/** `newKey` is for a plain replica that is to become an encryption root. */
export async function transfer(restoration: Restoration, route: Route, newKey: Buffer | null): Promise<void> {
  const { staging, replica, snapshots, key, converts } = restoration;
  const { session } = route.host;
  const arrived = await resume(restoration, route);
  const encrypts = converts && key === "own" && newKey !== null;
  const encryption = ["encryption=on", "keyformat=passphrase", `keylocation=file://${keyFile}`];
  // The stream takes standard input, so the key waits in memory, in a file that only root can read.
  if (encrypts)
    await session.read("hand over the key", sh`printf %b ${printable(newKey)} | write_new ${keyFile} '' 600`);
  try {
    for (const [i, { name }] of [...snapshots.entries()].slice(arrived)) {
      const snapshot = `${replica.name}@${name}`;
      const from = i === 0 ? [] : ["-i", `@${snapshots[i - 1]?.name}`];
      const flags = encrypts ? encryption.flatMap((each) => ["-o", each]) : ["-s", ...(i === 0 ? [] : ["-F"])];
      route.onProgress(`copy ${snapshot} from ${replica.server}`);
      await carry(route, snapshot, [sendFlags(restoration), ...from, snapshot], receive(staging, flags));
    }
  } finally {
    if (encrypts) await session.exec(sh`rm -f ${keyFile}`);
  }
}
