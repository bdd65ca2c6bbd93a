# How often an edge is to bring a new snapshot, by the configs of the hosts along its way.

import "../backup/ends.hc" as ends
import "../backup/rule.hc" as rule
import "../storage/names.hc" as names

let clientOf(edge: BackupEdge) = fleet[ends.clientOf(edge)]

# The edge's job, or none while it is deferred.
let jobsOf(edge: BackupEdge) =
  if edge.engine == "zrepl" then [
    { schedule = run.schedule, timeout = run.timeout, takesSnapshots = false }
    for name in clientOf(edge).zrepl.runsByTarget?.["${edge.to}:${edge.target}"] ?? []
    for run in [clientOf(edge).zrepl.runs[name]]
  ] else [
    { schedule = job.schedule, timeout = job.timeout, takesSnapshots = job.syncSnapshot }
    for name in [ends.jobName(edge, edge.offered)] where name in clientOf(edge).syncoid.jobs
    for job in [clientOf(edge).syncoid.jobs[name]]
  ]

let scheduleOf(edge: BackupEdge) = ([job.schedule for job in jobsOf(edge)] + [ends.schedule(edge)])[0]

let timeoutOf(edge: BackupEdge) = ([job.timeout for job in jobsOf(edge)] + [fleet[edge.to].backup.server.timeout])[0]

## The time zone in which the schedule is read, or "" where the config does not say.
let zoneOf(edge: BackupEdge) = clientOf(edge).time.zone ?? ""

let back(servers: list<string>, host: string) =
  if rule.relayOf(servers[0]) in ["", host] + servers then servers else [rule.relayOf(servers[0])] + servers
let back4(servers: list<string>, host: string) = back(back(back(back(servers, host), host), host), host)
let back16(servers: list<string>, host: string) = back4(back4(back4(back4(servers, host), host), host), host)

## The edges that the data takes from its host, ending with this one.
let wayOf(edge: BackupEdge) = if edge.from == edge.host then [edge] else [
  leg for server in back16(back16([edge.to], edge.host), edge.host) where server in rule.servers
  for leg in rule.edgesOf(server, edge.host) where leg.offered == edge.offered
]

# As in backup/sanoid.hc, the nearest section that reaches the dataset governs it. zrepl follows the same templates.
let templatesOver(host: string, dataset: string) = [
  fleet[host].sanoid.templates[section.template]
  for section in [fleet[host].sanoid.implied[name] for name in [dataset] where name in fleet[host].sanoid.implied]
    + [
      fleet[host].sanoid.datasets[name] for name in names.lineage(dataset)
      where name in fleet[host].sanoid.datasets && (name == dataset || fleet[host].sanoid.datasets[name].recursive)
        && !any([
          other != dataset && names.isWithin(other, name) && fleet[host].sanoid.datasets[other].skipChildren
          for other in names.lineage(dataset) where other in fleet[host].sanoid.datasets
        ])
    ]
  where section.template in fleet[host].sanoid.templates
]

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
  if !(edge.host in fleet) || any([job.takesSnapshots for leg in slice(wayOf(edge), 0, 1) for job in jobsOf(leg)]) then 0s
  else (periodsOf(edge.host, edge.offered) + [1h])[0] + 15m
