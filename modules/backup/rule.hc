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
  ## The program that carries it, which the machine whose data it is chooses.
  engine: "syncoid" | "zrepl",
}

let servers = [name for name, peer in fleet where peer.backup.server.enable && peer.backup.server.root != null]

let replicaRoot(server: string, host: string) = "${fleet[server].backup.server.root ?? ""}/${host}"

## The server that this one takes other hosts' data from, or "".
let relayOf(server: string) = if server in servers then fleet[server].backup.server.via ?? "" else ""

let engineOf(host: string) = if host in fleet then fleet[host].backup.engine else "syncoid"

let isDirect(server: string, host: string) = server == host || relayOf(server) in ["", host]

## The servers that a host's data passes on its way to this one, ending with this one.
let wayTo(server: string, host: string) = fold(
  way = [server],
  let relay = relayOf(way[0]) in
  if isDirect(way[0], host) || !(relay in servers) || relay in way then way else [relay] + way
  for _ in servers
)

## Where a server keeps a host's dataset. zrepl keeps the sender's whole path, so each relay on the way adds its root.
let replicaOf(server: string, host: string, offered: string) =
  if engineOf(host) == "syncoid" || isDirect(server, host) then "${replicaRoot(server, host)}/${offered}"
  else fold(
    path = offered,
    let sender = if isDirect(each, host) then host else relayOf(each) in
    "${replicaRoot(each, sender)}/${path}"
    for each in wayTo(server, host)
  )

let edge(server: string, host: string, offered: string, from: string, mode: "pull" | "push" | "local") = {
  from = from,
  dataset = if from == host then offered else replicaOf(from, host, offered),
  to = server,
  target = replicaOf(server, host, offered),
  mode = mode,
  host = host,
  offered = offered,
  engine = engineOf(host),
}

## The dataset that holds an edge's replica, and others of the same machine.
let rootOf(edge: BackupEdge) = replicaRoot(edge.to, if edge.engine == "zrepl" then edge.from else edge.host)

let edgesOf(server: string, host: string) =
  let relay = relayOf(server) in
  if host in fleet[server].backup.server.exclude then []
  else if host == server then [
    edge(server, host, dataset, host, "local")
    for dataset in fleet[host].backup.datasets where names.poolOf(dataset) != names.poolOf(replicaRoot(server, host))
  ]
  else if relay in ["", host] then [edge(server, host, dataset, host, fleet[host].backup.mode) for dataset in fleet[host].backup.datasets]
  else [edge(server, host, dataset, relay, "pull") for dataset in fleet[host].backup.datasets where relay in servers && relay != server]
