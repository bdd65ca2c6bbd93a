# How often an edge is to bring a new snapshot, by the configs of the hosts along its way.

import "../backup/ends.hc" as ends
import "../backup/rule.hc" as rule
import "../storage/names.hc" as names

let clientOf(edge: BackupEdge) = fleet[ends.clientOf(edge)]

# The edge's job, or null while it is deferred.
let jobOf(edge: BackupEdge) =
  let client = clientOf(edge) in
  let run = client.zrepl.runsByTarget?.["${edge.to}:${edge.target}"][0] in
  if edge.engine == "syncoid" then client.syncoid.jobs?.[ends.jobName(edge, edge.offered)]
  else if run == null then null
  else client.zrepl.runs[run] + { syncSnapshot = false }

let scheduleOf(edge: BackupEdge) = jobOf(edge)?.schedule ?? ends.schedule(edge)

let timeoutOf(edge: BackupEdge) = jobOf(edge)?.timeout ?? fleet[edge.to].backup.server.timeout

## The time zone in which the schedule is read, or "" where the config does not say.
let zoneOf(edge: BackupEdge) = clientOf(edge).time.zone ?? ""

## The edges that the data takes from its host, ending with this one.
let wayOf(edge: BackupEdge) = if edge.from == edge.host then [edge] else [
  leg for server in rule.wayTo(edge.to, edge.host)
  for leg in rule.edgesOf(server, edge.host) where leg.offered == edge.offered
]

# As in backup/sanoid.hc, the nearest section that reaches the dataset governs it. zrepl follows the same templates.
let templatesOver(host: string, dataset: string) =
  let sanoid = fleet[host].sanoid in
  let named = [
    sanoid.datasets[name] for name in names.lineage(dataset)
    where name in sanoid.datasets && (name == dataset || sanoid.datasets[name].recursive)
  ] in
  let sections = [sanoid.implied[dataset] where dataset in sanoid.implied] + named in
  [sanoid.templates[section.template] for section in sections where section.template in sanoid.templates]

let periodsOf(host: string, dataset: string) = [
  each.period for kept in slice(templatesOver(host, dataset), -1, 1000) where kept.autosnap
  for each in [
    { count = kept.frequently, period = 15m },
    { count = kept.hourly, period = 1h },
    { count = kept.daily, period = 1d },
    { count = kept.weekly, period = 7d },
    { count = kept.monthly, period = 31d },
    { count = kept.yearly, period = 366d },
  ]
  where each.count > 0
]

## How long after one snapshot the next is sure to exist. sanoid's timer fires every 15 minutes.
let snapshotGap(edge: BackupEdge) =
  if !(edge.host in fleet) || any([jobOf(leg)?.syncSnapshot ?? false for leg in slice(wayOf(edge), 0, 1)]) then 0s
  else (periodsOf(edge.host, edge.offered)?.[0] ?? 1h) + 15m
