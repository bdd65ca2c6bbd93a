# What a host offers, and the sending end of its edges.

import "../lib/lock.hc" as lock
import "../storage/names.hc" as names
import "ends.hc" as ends
import "rule.hc" as rule
import "sanoid.hc" as snapshots

## Datasets that every backup server of the fleet copies, each without its descendants.
## One that `sanoid.datasets` does not cover is snapshotted with the template `default`.
option backup.datasets: set<string>

## `pull` lets the servers log in here; `push` logs in to them, for a host that they cannot reach.
option backup.mode: "pull" | "push" = "pull"

## The program that takes the snapshots of these datasets, and carries them to every server.
option backup.engine: "syncoid" | "zrepl" = "syncoid"

let me = config.host.stem
let offers = config.backup.datasets

for dataset in offers {
  assert names.isDataset(dataset), "${toJson(dataset)} in `backup.datasets` cannot name a dataset"
  assert names.poolOf(dataset) in config.pools,
    "cannot back up ${dataset}: the pool ${names.poolOf(dataset)} is not declared"
  assert !(names.isWithin(dataset, "zroot/system") && config.zfsRoot.enable),
    "cannot back up ${dataset}: zroot/system holds the generations, which hostc makes again from the config"
  let isMade =
    any([layer.content.type == "zfs" && layer.content.pool == names.poolOf(dataset) for layer in config.storage.layers])
  warn !isMade || any([names.isWithin(name, dataset) for name in keys(config.datasets)]),
    "`backup.datasets` names ${dataset}, which `datasets` does not declare, so nothing makes it"
  warn contains(dataset, "/"),
    "${dataset} is a pool's own dataset, which a restore cannot replace; keep the data in a dataset beneath it"
  sanoid.implied."${dataset}" {}
}

when len(offers) > 0 {
  assert ends.isPeerName(me),
    "the file name ${toJson(me)} names this host's replicas, so it may hold only letters, digits and _ . -"
  assert len(ends.gaps(offers)) == 0,
    "${join(ends.gaps(offers), " and ")} cannot be backed up beneath another offered dataset unless those between them are offered too"
}

# A host that offers nothing never looks at the fleet, and only a server looks at more than the servers.
let own = if len(offers) == 0 then [] else flatten([rule.edgesOf(server, me) for server in rule.servers])
let relayed = if !config.backup.server.enable then [] else flatten([
  [edge for edge in fleet[server].backup.server.edges where edge.from == me && edge.host != me]
  for server in rule.servers where rule.relayOf(server) == me
])
let outgoing = [edge for edge in own where edge.from == me] + relayed
let ready = [edge for edge in outgoing where ends.isKnown(edge, edge.to)]
let overSsh = [edge for edge in outgoing where edge.mode != "local" && !ends.usesTls(edge)]

for server in unique([edge.to for edge in overSsh where edge.mode == "pull"]) {
  ssh.enable = default true
  assert config.ssh.enable,
    "${server} pulls backups from this host, which needs `ssh.enable`; or set `backup.mode = \"push\"`"
}

when any([edge.mode == "push" for edge in overSsh]) { system.keys.backup {} }

for edge in outgoing where !ends.isKnown(edge, edge.to) {
  backup.deferredEdges = [ends.deferral(edge, me)]
  system.deferred."${ends.title(edge)}" { kind = "backup", reason = lock.waitingFor(edge.to, ends.keyName(edge, edge.to)) }
}

let feeds = groupBy(config.backup.server.edges, [feed.target for feed in config.backup.server.edges])

for edge in ready where edge.host != me {
  storage.replicas = [edge.dataset]
  storage.replicaRoots = [rule.rootOf(feed) for feed in feeds?.[edge.dataset] ?? []]
}

let bySyncoid = [edge for edge in ready where edge.engine == "syncoid"]
let pulled = [edge for edge in bySyncoid where edge.mode == "pull"]

for server, edges in groupBy(pulled, [edge.to for edge in pulled]) {
  backup.logins."${ends.sender(server)}" {
    role = "send"
    datasets = [edge.dataset for edge in edges]
    publicKey = lock.keyOf(server, "backup")
    description = "Sends ZFS snapshots to ${server}"
  }
}

for edge in bySyncoid where edge.mode == "push" {
  syncoid.jobs."${ends.jobName(edge, edge.offered)}" {
    source = edge.dataset
    target = "${ends.receiver(me)}@${edge.to}:${edge.target}"
    address = default fleet[edge.to].backup.address
    port = default fleet[edge.to].backup.port
    hostKey = lock.keyOf(edge.to, "host")
    schedule = default ends.schedule(edge)
    timeout = default fleet[edge.to].backup.server.timeout
    syncSnapshot = false
    sendOptions = default ends.sendOptions(edge)
    receiveOptions = "u"
    after = ends.jobsBefore(edge, offers)
  }
}

let bookmarkUnit = "hostc-bookmark"
let sent = unique([edge.dataset for edge in bySyncoid])

when len(sent) > 0 {
  system.files."/usr/libexec/hostc/bookmark-snapshots" { text = read("bookmark-snapshots.sh"), mode = "0755" }
  systemd.services."${bookmarkUnit}" {
    description = "Bookmark snapshots before they are pruned"
    command = ["/usr/libexec/hostc/bookmark-snapshots"] + sent
    wantedBy = ["sanoid-prune.service"]
    after = ["sanoid.service"]
    before = ["sanoid-prune.service"]
    startOnApply = false
    restartOnChange = false
    service { Type = "oneshot", TimeoutStartSec = 10m }
  }
}

for edge in own where edge.from == me && snapshots.templateOf(edge.dataset) in config.sanoid.templates {
  let kept = config.sanoid.templates[snapshots.templateOf(edge.dataset)]
  let wanted = fleet[edge.to].backup.server.retention
  let interval = ends.hoursBetween(fleet[edge.to].backup.server.schedule ?? "daily")
  let periods = [
    { name = "hourly", hours = kept.hourly, wanted = wanted.hourly },
    { name = "daily", hours = kept.daily * 24, wanted = wanted.daily },
    { name = "weekly", hours = kept.weekly * 168, wanted = wanted.weekly },
    { name = "monthly", hours = kept.monthly * 744, wanted = wanted.monthly },
    { name = "yearly", hours = kept.yearly * 8766, wanted = wanted.yearly },
  ]
  let missed =
    [period.name for period in periods where period.wanted > 0 && period.hours > 0 && period.hours < interval]
  when kept.autosnap && kept.autoprune {
    warn len(missed) == 0,
      "${edge.dataset} prunes its ${join(missed, " and ")} snapshots faster than ${edge.to} copies them, so the replica will have gaps"
    warn any([period.wanted > 0 && period.hours > 0 for period in periods]),
      "${edge.dataset} has no snapshots of a period that ${edge.to} keeps, so the replica will have no history"
  }
}

for name, job in config.syncoid.jobs where !job.syncSnapshot && job.source in config.sanoid.datasets && !(job.source in offers) {
  when snapshots.templateOf(job.source) in config.sanoid.templates {
    let kept = config.sanoid.templates[snapshots.templateOf(job.source)]
    let hours = max(kept.frequently / 4, kept.hourly, kept.daily * 24, kept.weekly * 168, kept.monthly * 744, kept.yearly * 8766)
    warn !kept.autoprune || hours >= ends.hoursBetween(job.schedule),
      "${job.source} prunes its snapshots faster than job ${name} copies them, so the copy will have gaps"
  }
}
