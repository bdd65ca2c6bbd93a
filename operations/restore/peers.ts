// A host among its backup peers: who they are, how they are reached, and what they hold of it.

import { dirname } from "node:path";
import { readState, requireOwnState } from "../../applier/state/state.ts";
import type { Host } from "../../compiler/index.ts";
import { configOf } from "../../generators/config/index.ts";
import { identityOf } from "../../generators/identity.ts";
import type { Connection } from "../../target/connect.ts";
import { Failure, messageOf } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import { Connections } from "../connections.ts";
import type { Reporter } from "../fleet.ts";
import { type Fleet, type FleetOptions, openFleet, theOnly } from "../fleet.ts";
import { type Edge, runnerOf } from "../status/expectations.ts";
import { backupJobsOf, jobFor } from "../status/options.ts";
import type { Asker } from "../sudo-password.ts";
import type { TargetOptions } from "../targets.ts";
import type { Replica } from "./choose.ts";
import { readHistory } from "./history.ts";

export interface Replicas {
  /** By the dataset's name on the host. */
  byDataset: Map<string, Replica[]>;
  /** Why each server that is missing from those could not be asked. */
  silent: Map<string, string>;
}

export class Peers {
  /** Every edge that carries the host's data, or ends at it, or passes through it. */
  private readonly edges: Edge[];
  private readonly own: Connections;
  /** --target and --local are about the host alone. */
  readonly others: Connections;
  private readonly checked = new Map<string, Promise<Connection>>();

  private constructor(
    readonly host: Host,
    readonly fleet: Fleet,
    options: TargetOptions,
    asker: Asker,
  ) {
    const { sshConfig, user, sudoPassword } = options;
    this.own = new Connections(options, asker);
    this.others = new Connections({ sshConfig, user, sudoPassword }, asker);
    this.edges = fleet.hosts
      .flatMap((server) => configOf(server).read("backup", "server", "edges"))
      .filter((edge) => [edge.host, edge.from, edge.to].includes(host.name));
  }

  static async open(path: string, options: FleetOptions & TargetOptions, reporter: Reporter & Asker): Promise<Peers> {
    const { name } = theOnly(await openFleet([path], options, reporter));
    const fleet = await openFleet([dirname(path)], { ...options, tag: undefined }, reporter);
    const host = fleet.hosts.find((each) => each.name === name);
    if (!host) throw new Failure(`${path} is not among the hosts of its folder`);
    return new Peers(host, fleet, options, reporter);
  }

  /** The hosts that log in to this one for backups, or that it logs in to. */
  get neighbours(): Host[] {
    const { name } = this.host;
    const ends = this.edges.flatMap(({ from, to }) => (from === name ? [to] : to === name ? [from] : []));
    return this.fleet.hosts.filter((each) => each !== this.host && ends.includes(each.name));
  }

  /** The edges that carry the host's own data. */
  get outgoing(): Edge[] {
    return this.edges.filter(({ host }) => host === this.host.name);
  }

  named(name: string): Host {
    const host = this.fleet.hosts.find((each) => each.name === name);
    if (!host) throw new Failure(`${name} is no host of this fleet`);
    return host;
  }

  rootOf(server: string): string {
    return String(configOf(this.named(server)).read("backup", "server", "root"));
  }

  /** Refuses a machine that is another host's, as `apply` does. */
  to(name: string): Promise<Connection> {
    const open = async (): Promise<Connection> => {
      const connection = await (name === this.host.name ? this.own : this.others).to(this.named(name), this.fleet);
      requireOwnState(
        await readState(connection.session, false),
        identityOf(this.named(name)),
        connection.session.name,
      );
      return connection;
    };
    const connection = this.checked.get(name) ?? open();
    this.checked.set(name, connection);
    return connection;
  }

  /** Asks the servers side by side. One that does not answer is no error here. */
  async replicas(edges: readonly Pick<Edge, "from" | "to" | "target" | "offered">[]): Promise<Replicas> {
    const answers = await Promise.allSettled(
      edges.map(async ({ to, target }) => {
        const history = await readHistory((await this.to(to)).session, target);
        if (!history) await this.requireRenamed(to, target);
        return history;
      }),
    );
    const found: Replicas = { byDataset: new Map(), silent: new Map() };
    for (const [i, { from, to, target, offered }] of edges.entries()) {
      const answer = answers[i];
      const list = found.byDataset.get(offered) ?? [];
      found.byDataset.set(offered, list);
      if (answer?.status !== "fulfilled") found.silent.set(to, messageOf(answer?.reason));
      else list.push({ server: to, relay: from === this.host.name ? null : from, name: target, history: answer.value });
    }
    return found;
  }

  /** A replica that still lies under a host's former name must not pass for none. */
  private async requireRenamed(server: string, target: string): Promise<void> {
    const moves = Object.entries(configOf(this.named(server)).read("storage", "formerReplicas"));
    for (const [holder, former] of moves.filter(([name]) => target.startsWith(`${name}/`))) {
      for (const { name } of former.filter(({ inUse }) => !inUse)) {
        if (await readHistory((await this.to(server)).session, name))
          throw new Failure(`it still has the replicas in ${name}; apply ${server}, which renames that to ${holder}`);
      }
    }
  }

  /** Stops the jobs that write these replicas, or starts again those that had failed or were stopped in mid-run. */
  async steerJobs(action: "stop" | "retry", replicas: readonly Replica[]): Promise<void> {
    for (const edge of this.outgoing) {
      if (!replicas.some(({ server, name }) => server === edge.to && name === edge.target)) continue;
      const runner = runnerOf(edge);
      const job = jobFor(edge, backupJobsOf(this.named(runner)));
      if (!job) continue;
      const unit = `${job.unit}.service`;
      const script =
        action === "stop"
          ? sh`[ "$(systemctl is-active ${unit})" != activating ] || systemctl stop ${unit}`
          : sh`! systemctl --quiet is-failed ${unit} || systemctl start --no-block ${unit}`;
      await (await this.to(runner)).session.read(`${action} ${unit}`, script);
    }
  }

  close(): void {
    this.own.close();
    this.others.close();
  }
}
