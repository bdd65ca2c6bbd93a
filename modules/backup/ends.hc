# What the two ends of an edge must agree on: accounts, keys, names and times.

import "../lib/lock.hc" as lock
import "../storage/ids.hc" as ids
import "../storage/names.hc" as names
import "rule.hc" as rule

# Each peer has an account of its own, so that ZFS too keeps the peers apart.
let accountOf(peer: string) = if matches(peer, '^[a-z0-9-]{1,21}$') then peer else "_" + slice(sha256(peer), 0, 16)

## The account that one server pulls from.
let sender(server: string) = "hostc-send-${accountOf(server)}"

## The account that one client pushes to.
let receiver(client: string) = "hostc-recv-${accountOf(client)}"

## The account that runs the jobs.
let runner = "hostc-backup"

let title(edge: BackupEdge) = "${edge.from}:${edge.dataset} to ${edge.to}"

## The end that connects, and runs the job.
let clientOf(edge: BackupEdge) = if edge.mode == "push" then edge.from else edge.to

## The end that listens.
let listenerOf(edge: BackupEdge) = if edge.mode == "push" then edge.to else edge.from

let usesTls(edge: BackupEdge) =
  edge.engine == "zrepl" && edge.mode != "local" && fleet[listenerOf(edge)].zrepl.transport == "tls"

## A certificate that a host makes holds its name, so a new name needs another.
let certificateName(host: string) = if fleet[host].host.firstStem == host then "zrepl" else "zrepl-${host}"

## The name of the key by which the other end knows this one.
let keyName(edge: BackupEdge, end: string) =
  if usesTls(edge) then certificateName(end) else if end == clientOf(edge) then "backup" else "host"

## Whether the other end can tell this one, a host of the fleet, from a stranger yet.
let isKnown(edge: BackupEdge, end: string) =
  edge.mode == "local" || (usesTls(edge) && fleet[end].zrepl.tls != null) || lock.keyOf(end, keyName(edge, end)) != ""

let isEncrypted(host: string, dataset: string) =
  host in fleet && any([fleet[host].datasets?.[name].encryption != null for name in names.lineage(dataset)])

let sendsEncrypted(edge: BackupEdge) = isEncrypted(edge.from, edge.dataset) || isEncrypted(edge.host, edge.offered)

# Raw suits every dataset, but a plain one's raw stream cannot be received beneath an encrypted parent.
let sendOptions(edge: BackupEdge) = if isEncrypted(edge.to, edge.target) && !sendsEncrypted(edge) then "Lc" else "w"

let hashOf(text: string) = toInt(slice(sha256(text), 0, 4), 16)
let twoDigits(number: int) = if number < 10 then "0${number}" else "${number}"
let clock(minutes: int) = "*-*-* ${twoDigits(minutes / 60)}:${twoDigits(mod(minutes, 60))}:00"

# Hosts are spread from 01:00 to 04:00, and what is relayed follows until 06:00. zrepl takes all of a relay in one run.
let schedule(edge: BackupEdge) = fleet[edge.to].backup.server.schedule ?? (
  if edge.engine == "zrepl" && edge.from == rule.relayOf(edge.to) then clock(240 + mod(hashOf("${edge.to}/${edge.from}"), 120))
  else if edge.from == edge.host then clock(60 + mod(hashOf("${edge.to}/${edge.host}"), 180))
  else clock(240 + mod(hashOf("${edge.to}/${edge.host}"), 120))
)

## The hours that a calendar leaves between two runs, as far as its form tells.
let hoursBetween(calendar: string) =
  if matches(calendar, '^(minutely|hourly)$|(^| )\*:') then 1
  else if matches(calendar, '^(quarterly|semiannually|yearly|annually)$|(^| |-)\d+-\d+( |$)') then 2208
  else if matches(calendar, '^monthly$|\*[-~]\d+(\.\.\d+)?( |$)') && matches(calendar, '^[A-Za-z]|[-~]\d+( |$)') then 744
  else if matches(lower(calendar), '^(weekly|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)( |$)') then 168
  else if matches(lower(calendar), '^(mon|tue|wed|thu|fri|sat|sun)') then 48
  else 24

let jobName(edge: BackupEdge, offered: string) =
  if edge.mode == "push" then "push-${ids.slug("${edge.to}/${offered}")}" else "backup-${ids.slug("${edge.host}/${offered}")}"

## The service and the timer of an entry of `syncoid.jobs`.
let syncoidUnit(job: string) = "syncoid-${job}"

## An item of `backup.deferredEdges` on one end of the edge.
let deferral(edge: BackupEdge, end: string) = {
  edge = edge,
  name = title(edge),
  unit = if edge.engine == "syncoid" && end == clientOf(edge) then syncoidUnit(jobName(edge, edge.offered)) else null,
}

## A replica's parent must be there first, and may be a replica itself.
let jobsBefore(edge: BackupEdge, offers: list<string>) =
  [jobName(edge, parent) for parent in offers where contains(edge.offered, "/") && parent == dirname(edge.offered)]

## Offered datasets that lie beneath another with a gap between them, which nothing could make on the server.
let gaps(offers: list<string>) = [
  dataset for dataset in offers
  where any([names.isBeneath(dataset, other) for other in offers]) && !(dirname(dataset) in offers)
]

let isPeerName(name: string) = matches(name, '^[A-Za-z0-9_][A-Za-z0-9_.-]*$')
