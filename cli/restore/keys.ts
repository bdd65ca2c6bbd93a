import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { compile } from "../../operations/fleet.ts";
import { messageOf } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import type { Output } from "../output.ts";
import { Rollout } from "../rollout.ts";
import { Survey } from "../survey.ts";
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
export async function giveKeys(peers: Peers, asks: boolean, output: Output): Promise<boolean> {
  const stale = new Map<Host, System>();
  for (const peer of peers.neighbours) {
    const system = compile(peer, output);
    try {
      if (await lacksKeys(peers, peer, system)) stale.set(peer, system);
    } catch (error) {
      output.tell(`${peer.name} may not know the keys of ${peers.host.name}; apply it later. ${messageOf(error)}`);
    }
  }
  if (stale.size === 0) return true;
  output.progress(`give the keys of ${peers.host.name} to ${[...stale.keys()].map(({ name }) => name).join(", ")}`);
  const survey = new Survey(peers.others, output, "peers");
  await new Rollout(survey, output, { asks, writesLock: true }).run(await survey.plan(peers.fleet, stale, {}));
  return !survey.failed;
}
