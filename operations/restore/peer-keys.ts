import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { messageOf } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import { FleetRun } from "../apply/fleet-run.ts";
import { Rollout } from "../apply/rollout.ts";
import { compile } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import type { Peers } from "./peers.ts";

async function lacksKeys(peers: Peers, peer: Host, { files }: System): Promise<boolean> {
  // Without its type, which a certificate's file does not have.
  const keys = Object.values(peers.fleet.lockOf(peers.host)?.keys ?? {}).map((key) => key.replace(/^\S+ /, ""));
  const tests = files.flatMap(({ path, content }) =>
    keys.filter((key) => "text" in content && content.text.includes(key)).map((key) => ({ key, path })),
  );
  const { session } = await peers.to(peer.name);
  const answers = tests.map(({ key, path }) => session.test(`read ${path}`, sh`grep -qsF ${key} ${path} || exit 1`));
  return (await Promise.all(answers)).includes(false);
}

/** Applies the config of each peer that does not know the host's present keys. Answers whether no apply failed. */
export async function giveKeys(peers: Peers, asks: boolean, frontend: Frontend): Promise<boolean> {
  const stale = new Map<Host, System>();
  for (const peer of peers.neighbours) {
    const system = compile(peer, frontend);
    try {
      if (await lacksKeys(peers, peer, system)) stale.set(peer, system);
    } catch (error) {
      frontend.notify({
        type: "notice",
        text: `${peer.name} may not know the keys of ${peers.host.name}; apply it later. ${messageOf(error)}`,
      });
    }
  }
  if (stale.size === 0) return true;
  frontend.notify({
    type: "progress",
    text: `give the keys of ${peers.host.name} to ${[...stale.keys()].map(({ name }) => name).join(", ")}`,
  });
  const hosts = new FleetRun(peers.others, frontend);
  try {
    await new Rollout(hosts, frontend, { asks, writesLock: true }).run(await hosts.plan(peers.fleet, stale, {}));
  } finally {
    if (hosts.reports.size > 0) frontend.notify({ type: "data", fields: { peers: hosts.reports } });
  }
  return !hosts.failed;
}
