// Joins what the hosts say about backups into one graph. The rule itself is in modules/backup/rule.hc.
import type { HostBackups } from "./config.ts";
import { keyOf } from "./group.ts";
import { jobsOf } from "./jobs.ts";
import type { Edge, Login, Topology } from "./model.ts";
import { setupOf } from "./setup.ts";
import { findUnprotected } from "./unprotected.ts";

const routeOf = ({ from, dataset, to, target }: Edge) => keyOf(from, dataset, to, target);

function loginOf({ from, to, mode }: Edge, server: HostBackups): Login[] {
  if (mode === "local") return [];
  if (mode === "push") return [{ client: from, host: to }];
  const extra = server.extra.get(from);
  return [{ client: to, host: from, ...(extra && { at: { address: extra.address, port: extra.port } }) }];
}

/** `hosts` is a whole fleet. */
export function topologyOf(hosts: readonly HostBackups[]): Topology {
  const ruled = hosts.flatMap(({ incoming }) => incoming);
  const routes = new Set(ruled.map(routeOf));
  const jobs = jobsOf(hosts);
  const byHand = jobs.filter(({ edge }) => !routes.has(routeOf(edge)));
  const edges = [...ruled, ...byHand.map(({ edge }) => edge)];
  const byTls = hosts.flatMap(({ name: host, addresses: [address = host], tlsClients }) =>
    tlsClients.map(({ client, port }): Login => ({ client, host, at: { address, port } })),
  );
  const tlsPairs = new Set(byTls.map(({ client, host }) => keyOf(client, host)));
  const bySsh = (edge: Edge, server: HostBackups): Login[] =>
    loginOf(edge, server).filter(({ client, host }) => !edge.engine || !tlsPairs.has(keyOf(client, host)));
  const withoutSnapshots = new Set(
    jobs.filter(({ config }) => !config.syncSnapshot).map(({ edge }) => keyOf(edge.from, edge.dataset, edge.to)),
  );

  return {
    members: new Map(hosts.map(({ name, root, tailnet }) => [name, { root, tailnet }])),
    edges,
    logins: [
      ...hosts.flatMap((server) => server.incoming.flatMap((edge) => bySsh(edge, server))),
      ...byTls,
      ...byHand.flatMap(({ login }) => login ?? []),
    ],
    calls: hosts.flatMap(({ name: host, callers }) =>
      callers.map(({ host: client, port }) => ({ client, host, port })),
    ),
    unprotected: findUnprotected(
      hosts.flatMap(({ name, data }) => data.map((dataset) => ({ host: name, dataset }))),
      edges,
    ),
    setup: hosts.flatMap((server) =>
      [...server.extra].map((entry) =>
        setupOf(server, entry, (dataset) => !withoutSnapshots.has(keyOf(entry[0], dataset, server.name))),
      ),
    ),
  };
}

/** The part that concerns these hosts: their data, wherever it goes, and all that they send or receive. */
export function narrowed(topology: Topology, names: ReadonlySet<string>): Topology {
  const concerns = (...machines: (string | undefined)[]) => machines.some((name) => name && names.has(name));
  const edges = topology.edges.filter(({ from, to, origin }) => concerns(from, to, origin));
  const pairs = new Set(edges.map(({ from, to, mode }) => (mode === "push" ? keyOf(from, to) : keyOf(to, from))));
  return {
    members: topology.members,
    edges,
    logins: topology.logins.filter(({ client, host }) => pairs.has(keyOf(client, host))),
    calls: topology.calls.filter(({ client, host }) => concerns(client, host)),
    unprotected: topology.unprotected.filter(({ host }) => concerns(host)),
    setup: topology.setup.filter(({ server }) => concerns(server)),
  };
}
