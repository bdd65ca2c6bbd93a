// The steps of `hostc restore`, which `install --restore` shares.

import { poolOf } from "../../applier/resources/storage/zfs.ts";
import type { System } from "../../generators/system/index.ts";
import { compile, folderOf } from "../../operations/fleet.ts";
import {
  type Choice,
  candidatesAmong,
  choose,
  type Divergence,
  divergences,
  holdersOfLost,
  noSuchSnapshot,
  type Replica,
} from "../../operations/restore/choose.ts";
import { isRaw, readHistory } from "../../operations/restore/history.ts";
import { readPresent } from "../../operations/restore/present.ts";
import { asideOf, readThrough, setAside } from "../../operations/restore/replicas.ts";
import { keyHolderOf, planRestoration, type Restoration } from "../../operations/restore/restoration.ts";
import { type Keys, swap } from "../../operations/restore/swap.ts";
import { transfer } from "../../operations/restore/transfer.ts";
import { opens, readWrappedKey } from "../../operations/restore/wrapped-key.ts";
import { Failure, UsageError } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import { harmless, type Output } from "../output.ts";
import { confirm, secretsFor } from "../terminal.ts";
import { giveKeys } from "./keys.ts";
import type { Peers, Replicas } from "./peers.ts";
import { describeDivergence, describeRestoration, showReplicas } from "./show.ts";

export interface RestoreOptions {
  dataset?: string[];
  /** SERVER, or SERVER:DATASET. */
  from?: string;
  snapshot?: string;
  /** A secret's reference. */
  passphrase?: string;
  beside?: boolean;
  yes?: boolean;
  /** Only the datasets that no longer descend from their replicas. */
  lost?: boolean;
  /** The restore was asked for with an install, so only the peers' plans are asked about. */
  agreed?: boolean;
}

/** One host's way back from its replicas. Each public method answers whether all went well. */
export class Restore {
  private readonly system: System;
  private readonly name: string;
  private readonly stamp = new Date()
    .toISOString()
    .replace(/[-:]|\.\d+Z$/g, "")
    .replace("T", "-");
  private readonly restored: object[] = [];
  /** A dataset was not restored, and a server that may have it did not answer. */
  private leftOut = false;
  private readonly movedAside: object[] = [];

  constructor(
    private readonly peers: Peers,
    private readonly options: RestoreOptions,
    private readonly output: Output,
  ) {
    this.system = compile(peers.host, output);
    this.name = peers.host.name;
  }

  async list(): Promise<boolean> {
    const found = await this.sources(this.edges());
    showReplicas(found, true, this.output);
    return found.silent.size === 0;
  }

  /** Before an install: tries the passphrases, and answers with the datasets in `wiped` pools that could not come back. */
  async rehearse(wiped: (pool: string) => boolean): Promise<string[]> {
    const edges = this.edges().filter(({ offered }) => wiped(poolOf(offered)));
    const found = await this.sources(edges.filter(({ to }) => to !== this.name));
    showReplicas(found, false, this.output);
    const lacking: string[] = [];
    for (const dataset of new Set(edges.map(({ offered }) => offered))) {
      const choice = choose(dataset, this.candidates(dataset, found.byDataset.get(dataset) ?? []), null);
      // The host's own copy cannot be looked at before its pool is imported.
      const own = edges.some(
        ({ offered, to, target }) => offered === dataset && to === this.name && !wiped(poolOf(target)),
      );
      if (choice) await this.keyOfReplica(dataset, choice);
      else if (!own) lacking.push(dataset);
    }
    return lacking;
  }

  async verify(): Promise<boolean> {
    const found = await this.sources(this.edges().filter(({ to }) => to !== this.name || this.options.from));
    showReplicas(found, false, this.output);
    const verified: { dataset: string; server: string | null; snapshot?: string; error?: object }[] = [];
    for (const [dataset, replicas] of found.byDataset) {
      const candidates = this.candidates(dataset, replicas);
      if (candidates.length === 0)
        verified.push({ dataset, server: null, error: this.output.fail(new Failure(`${dataset} has no replica`)) });
      for (const choice of candidates) {
        const { replica, snapshot } = choice;
        const subject = { dataset, server: replica.server, snapshot: snapshot.name };
        try {
          const key = await this.keyOfReplica(dataset, choice);
          await readThrough((await this.peers.to(replica.server)).session, choice);
          const proof = `every block reads back${key ? ", and the passphrase opens it" : ""}`;
          this.output.print(harmless(`${replica.server}:${replica.name}@${snapshot.name}: ${proof}`));
          verified.push(subject);
        } catch (error) {
          verified.push({ ...subject, error: this.output.fail(error, replica.server) });
        }
      }
    }
    this.output.record({ verified });
    if (verified.length === 0) throw this.nothingFound();
    return found.silent.size === 0 && verified.every(({ error }) => !error);
  }

  async restore(): Promise<boolean> {
    const edges = this.edges();
    const [, all, sources] = await Promise.all([
      this.peers.to(this.name),
      this.peers.replicas(edges),
      this.sources(edges),
    ]);
    showReplicas(sources, false, this.output);
    const plans = await this.plan(all, sources);
    const keys: Keys[] = [];
    for (const plan of plans) keys.push(await this.keysFor(plan));
    await this.consent(
      plans.flatMap((plan) => {
        const kept = { snapshots: plan.converts ? [] : plan.snapshots, bookmarks: [] };
        const diverged = plan.beside ? [] : divergences(kept, all.byDataset.get(plan.dataset) ?? []);
        return [...describeRestoration(plan), ...diverged.map(describeDivergence)];
      }),
    );

    for (const [i, plan] of plans.entries()) {
      await this.carryOut(plan, keys[i] ?? { old: null, new: null }, all).catch((error: unknown) => {
        const rest = plans.slice(i).map(({ dataset }) => sh`--dataset ${dataset}`.source);
        if (plans.length > 1 || this.options.agreed)
          this.output.tell(`to go on, run \`hostc restore\` with ${rest.join(" ")}`);
        throw error;
      });
    }
    if (this.options.beside) return true;
    for (const { dataset } of plans.filter(({ beside }) => beside))
      this.output.tell(`once ${dataset} holds what it should, \`hostc restore --reconnect\` resumes its backups`);
    return (await this.goOn(all)) && !this.leftOut;
  }

  /** Restores nothing, and has the backups go on from what the host holds now. */
  async reconnect(): Promise<boolean> {
    const all = await this.peers.replicas(this.edges());
    showReplicas(all, false, this.output);
    const datasets = [...all.byDataset.keys()];
    const found = await Promise.all(datasets.map((dataset) => this.diverged(dataset, false)));
    await this.consent(found.flat().map(describeDivergence));
    for (const dataset of datasets.filter((_, i) => found[i]?.length)) {
      await this.peers.steerJobs("stop", all.byDataset.get(dataset) ?? []);
      await this.moveAside(await this.diverged(dataset, false));
    }
    return this.goOn(all);
  }

  private async carryOut(plan: Restoration, keys: Keys, { byDataset }: Replicas): Promise<void> {
    const { dataset, replica, snapshot, aside, beside } = plan;
    const [host, server] = await Promise.all([this.peers.to(this.name), this.peers.to(replica.server)]);
    const onProgress = (message: string): void => this.output.progress(`${this.name}: ${message}`);
    await transfer(plan, { server, host, onProgress }, keys.new);
    if (!beside) await this.peers.steerJobs("stop", byDataset.get(dataset) ?? []);
    // The copy may have taken hours.
    const present = await readPresent(host.session, dataset);
    await swap(host.session, { ...plan, present }, { system: this.system, keys, onProgress });
    this.restored.push({ dataset, server: replica.server, snapshot: snapshot.name, as: beside ?? dataset, aside });
    this.output.record({ restored: this.restored });
    const where = beside ? ` as ${beside}; \`mount -t zfs\` shows it` : aside ? `; what was there is ${aside}` : "";
    this.output.print(harmless(`${this.name}: restored ${dataset}@${snapshot.name}${where}`));
    if (!beside) await this.moveAside(await this.diverged(dataset, plan.converts));
  }

  /** Parents come before their children. */
  private edges(): Peers["outgoing"] {
    const { outgoing } = this.peers;
    const offered = [...new Set(outgoing.map((edge) => edge.offered))];
    if (offered.length === 0)
      throw new Failure(`no server of the fleet backs up ${this.name}`, "`hostc topology` shows what goes where");
    const { dataset: named = offered } = this.options;
    const unknown = named.find((dataset) => !offered.includes(dataset));
    if (unknown) throw new Failure(`${this.name} has no backup of ${unknown}`, `it has them of ${offered.join(", ")}`);
    return outgoing.filter((edge) => named.includes(edge.offered)).sort((a, b) => (a.offered < b.offered ? -1 : 1));
  }

  /** The replicas that --from leaves. */
  private sources(edges: Peers["outgoing"]): Promise<Replicas> {
    const { from } = this.options;
    if (from === undefined) return this.peers.replicas(edges);
    const [, server = "", target] = /^([^:]*)(?::(.+))?$/s.exec(from) ?? [];
    if (target !== undefined) {
      const [offered, ...more] = new Set(edges.map((edge) => edge.offered));
      if (!offered || more.length > 0)
        throw new UsageError("--from SERVER:DATASET needs one --dataset to restore it as");
      return this.peers.replicas([{ from: this.name, to: this.peers.named(server).name, target, offered }]);
    }
    const chosen = edges.filter(({ to }) => to === server);
    if (chosen.length > 0) return this.peers.replicas(chosen);
    const servers = [...new Set(edges.map(({ to }) => to))];
    throw new Failure(`${from} does not back that up`, `the servers are ${servers.join(", ")}`);
  }

  private candidates(dataset: string, replicas: readonly Replica[]): Choice[] {
    const name = this.options.snapshot?.replace(/^@/, "");
    const candidates = candidatesAmong(replicas, name);
    if (name !== undefined && candidates.length === 0) throw noSuchSnapshot(dataset, replicas, name);
    return candidates;
  }

  private nothingFound(): Failure {
    return new Failure(`no server that answers has a replica of ${this.name}`, "nothing was changed");
  }

  private async plan(all: Replicas, sources: Replicas): Promise<Restoration[]> {
    const { system, stamp, options, output } = this;
    const { session } = await this.peers.to(this.name);
    const plans: Restoration[] = [];
    let intact = false;
    for (const [dataset, offers] of sources.byDataset) {
      const present = await readPresent(session, dataset);
      const replicas = all.byDataset.get(dataset) ?? [];
      const holders = options.lost ? holdersOfLost(present.history, replicas) : replicas;
      if (!holders) {
        output.print(`${dataset} is not lost, and stays as it is`);
        intact = true;
        continue;
      }
      const isHolder = ({ server, name }: Replica): boolean =>
        holders.some((each) => each.server === server && each.name === name);
      const usable = options.lost && options.from === undefined ? offers.filter(isHolder) : offers;
      const choice = choose(dataset, this.candidates(dataset, usable), present.history);
      if (choice)
        plans.push(planRestoration({ system, dataset, present, choice, replicas, stamp, beside: !!options.beside }));
      else if (options.dataset) throw new Failure(`no server that answers has a replica of ${dataset}`);
      else output.tell(`no server that answers has a replica of ${dataset}, so it is not restored`);
      this.leftOut ||= !choice && sources.silent.size > 0;
    }
    if (plans.length === 0 && !intact) throw this.nothingFound();
    return plans;
  }

  /** Null for a replica that needs none. It is tried before anything is copied. */
  private async keyOfReplica(dataset: string, { replica, snapshot }: Choice): Promise<Buffer | null> {
    if (!isRaw(replica.history)) return null;
    const { session } = await this.peers.to(replica.server);
    const dump = await readWrappedKey(session, `${replica.name}@${snapshot.name}`);
    const declared = keyHolderOf(this.system, dataset)?.encryption?.passphrase;
    const { passphrase = declared ? undefined : `prompt:Passphrase of ${replica.server}:${replica.name}` } =
      this.options;
    const text = passphrase === undefined && declared ? declared : { secret: [{ secret: passphrase ?? "" }] };
    const key = await secretsFor(folderOf(this.peers.host)).resolve(text);
    if (opens(dump, key)) return key;
    throw new Failure(
      `the passphrase does not open ${replica.server}:${replica.name}`,
      "give the one that it was made with, as in --passphrase 'prompt:Old passphrase'",
    );
  }

  private async keysFor(plan: Restoration): Promise<Keys> {
    const { dataset, key } = plan;
    const old = await this.keyOfReplica(dataset, plan);
    if (key !== "own") return { old, new: null };
    const holder = keyHolderOf(this.system, dataset);
    const declared = holder?.name === dataset ? holder.encryption?.passphrase : undefined;
    if (!declared && old) return { old, new: old };
    const text = declared ?? { secret: [{ secret: `prompt:New passphrase of ${dataset}` }] };
    const secrets = secretsFor(folderOf(this.peers.host));
    return { old, new: await secrets.resolveLine(text, `the passphrase of ${dataset}`, !declared) };
  }

  private async consent(lines: readonly string[]): Promise<void> {
    if (lines.length === 0) return;
    this.output.tell(harmless(lines.join("\n")));
    if (this.options.yes || this.options.agreed || (await confirm("Go on?"))) return;
    throw new Failure("not confirmed, so nothing is changed");
  }

  private async diverged(dataset: string, converted: boolean): Promise<Divergence[]> {
    const [history, { byDataset }] = await Promise.all([
      readHistory((await this.peers.to(this.name)).session, dataset),
      this.peers.replicas(this.peers.outgoing.filter(({ offered }) => offered === dataset)),
    ]);
    if (!history) return [];
    return divergences(converted ? { snapshots: [], bookmarks: [] } : history, byDataset.get(dataset) ?? []);
  }

  private async moveAside(diverged: readonly Divergence[]): Promise<void> {
    for (const divergence of diverged) {
      const { server, name } = divergence.replica;
      const aside = asideOf(this.peers.rootOf(server), name, this.stamp);
      await setAside((await this.peers.to(server)).session, divergence, aside);
      this.output.print(harmless(`${server}: the diverged ${name} is now ${aside}`));
      this.movedAside.push({ server, replica: name, aside, base: divergence.base?.name ?? null });
    }
    this.output.record({ diverged: this.movedAside });
  }

  /** The data is back even if a peer is away, so that is told and is no failure. */
  private async goOn({ byDataset, silent }: Replicas): Promise<boolean> {
    const given = await giveKeys(this.peers, !this.options.yes, this.output);
    await this.peers.steerJobs("retry", [...byDataset.values()].flat());
    for (const server of silent.keys())
      this.output.tell(`once ${server} is back, run \`hostc restore ${this.peers.host.file} --reconnect\``);
    return given;
  }
}
