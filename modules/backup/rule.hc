# The backup rule: which datasets go where. Both ends of an edge call `edgesOf`.
# Nothing here reads `config`, so the list of servers is computed once for the whole fleet.

import "../storage/names.hc" as names

## One dataset's way to one server.
type BackupEdge = {
  ## The machine that sends.
  from: string,
  ## The dataset there.
  dataset: string,
  ## The server that receives.
  to: string,
  ## The replica there.
  target: string,
  ## Which end runs the job.
  mode: "pull" | "push" | "local",
  ## The machine whose data it is. It differs from `from` where a server relays it.
  host: string,
  ## The dataset's name on that machine.
  offered: string,
}

let servers = [name for name, peer in fleet where peer.backup.server.enable && peer.backup.server.root != null]

let replicaRoot(server: string, host: string) = "${fleet[server].backup.server.root ?? ""}/${host}"

## The server that this one takes other hosts' data from, or "".
let relayOf(server: string) = if server in servers then fleet[server].backup.server.via ?? "" else ""

let edge(server: string, host: string, offered: string, from: string, mode: "pull" | "push" | "local") = {
  from = from,
  dataset = if from == host then offered else "${replicaRoot(from, host)}/${offered}",
  to = server,
  target = "${replicaRoot(server, host)}/${offered}",
  mode = mode,
  host = host,
  offered = offered,
}

let edgesOf(server: string, host: string) =
  if host in fleet[server].backup.server.exclude then []
  else if host == server then [
    edge(server, host, dataset, host, "local")
    for dataset in fleet[host].backup.datasets where names.poolOf(dataset) != names.poolOf(replicaRoot(server, host))
  ]
  else if relayOf(server) in ["", host] then
  [edge(server, host, dataset, host, fleet[host].backup.mode) for dataset in fleet[host].backup.datasets]
  else if relayOf(server) in servers && relayOf(server) != server then
  [edge(server, host, dataset, relayOf(server), "pull") for dataset in fleet[host].backup.datasets]
  else []
