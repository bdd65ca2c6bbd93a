# A backup server, and the receiving end of its edges.

import "../lib/lock.hc" as lock
import "../storage/names.hc" as names
import "ends.hc" as ends
import "rule.hc" as rule

## Keeps a replica of every dataset that a host of the fleet offers, at ROOT/HOST/DATASET.
option backup.server.enable: bool = false

## The dataset that holds the replicas. Its pool must be declared.
option backup.server.root: string?

## When the jobs run, as in systemd.time(7); by default once a night, spread from 01:00 to 06:00.
option backup.server.schedule: string?

## How long one run may take. The next one resumes it.
option backup.server.timeout: duration = 20h

## How many snapshots of each period a replica keeps. The newest of each period stays whatever this says.
option backup.server.retention: {
  ## Hourly snapshots.
  hourly: int(0..100000) = 0,
  ## Daily snapshots.
  daily: int(0..100000) = 14,
  ## Weekly snapshots.
  weekly: int(0..100000) = 0,
  ## Monthly snapshots.
  monthly: int(0..100000) = 6,
  ## Yearly snapshots.
  yearly: int(0..100000) = 1,
}

## Hosts that this server does not back up.
option backup.server.exclude: set<string>

## Another server. This one pulls its replicas of the other hosts, and never contacts those hosts.
option backup.server.via: string?

## Machines outside the fleet to pull from. hostc does not set them up.
option backup.server.extra: map<{
  ## The machine's name or address.
  address: string,
  ## Its datasets to copy.
  datasets: set<string>,
  ## The account there that accepts this server's `backup` key from hostc.lock.
  user: string = "hostc-send",
  ## Its SSH port.
  port: port = 22,
  ## Its public host key. The jobs are deferred until this is set.
  hostKey: string?,
}>

let me = config.host.stem
let extra = config.backup.server.extra

## Every edge that ends at this server.
computed option backup.server.edges: list<BackupEdge> =
  if !config.backup.server.enable || config.backup.server.root == null then []
  else flatten([rule.edgesOf(me, host) for host in keys(fleet)]) + flatten([
    [rule.edge(me, name, dataset, name, "pull") for dataset in machine.datasets]
    for name, machine in extra where !(name in fleet)
  ])

# A chain of `via` that is longer than the list of servers is a loop.
let leadsIntoLoop(via: string) = fold(server = via, rule.relayOf(server) for _ in range(0, len(rule.servers) + 1)) != ""

when config.backup.server.enable {
  let root = config.backup.server.root
  assert root != null, "a backup server needs `backup.server.root`, the dataset for its replicas"
  when root != null {
    assert names.isDataset(root), "${toJson(root)} in `backup.server.root` cannot name a dataset"
    assert names.poolOf(root) in config.pools,
      "cannot keep replicas in ${root}: the pool ${names.poolOf(root)} is not declared"
    assert !(config.zfsRoot.enable && names.isWithin(root, "zroot/system")),
      "cannot keep replicas in ${root}: zroot/system holds the generations"
  }
  assert ends.isPeerName(me),
    "the file name ${toJson(me)} names this server to its peers, so it may hold only letters, digits and _ . -"

  for host in config.backup.server.exclude {
    assert host in fleet, "`backup.server.exclude` names ${host}, which is no host of this fleet"
  }

  for name, machine in extra {
    assert !(name in fleet), "${name} is a host of this fleet, so it cannot be in `backup.server.extra`"
    assert ends.isPeerName(name),
      "the name ${toJson(name)} in `backup.server.extra` may hold only letters, digits and _ . -"
    assert matches(machine.address, '^[A-Za-z0-9_:][A-Za-z0-9_.:-]*$'), "the address of ${name} is no host name or IP address"
    assert matches(machine.user, '^[A-Za-z_][A-Za-z0-9_.-]*$'), "${toJson(machine.user)} cannot name a user of ${name}"
    for dataset in machine.datasets {
      assert names.isDataset(dataset), "${toJson(dataset)} cannot name a dataset of ${name}"
    }
    assert len(machine.datasets) > 0, "`backup.server.extra.${name}` names no datasets"
    assert len(ends.gaps(machine.datasets)) == 0,
      "${join(ends.gaps(machine.datasets), " and ")} cannot be backed up beneath another dataset of ${name} unless those between them are too"
  }

  let via = config.backup.server.via
  when via != null {
    assert via in fleet, "`backup.server.via` names ${toJson(via)}, which is no host of this fleet"
    when via in fleet {
      assert via in rule.servers, "`backup.server.via` names ${via}, which is no backup server"
    }
    when via in rule.servers {
      assert config.backup.server.via == null || !leadsIntoLoop(via), "`backup.server.via` leads into a loop, so no server would ever contact the hosts"
      for host in fleet[via].backup.server.exclude where host in fleet && !(host in [me, via]) {
        # `via` is read first, so that the error points at this host, where the repair goes.
        assert config.backup.server.via == null || host in config.backup.server.exclude
          || len(fleet[host].backup.datasets) == 0,
          "${via} excludes ${host}, so it has no replica to pass on; add ${host} to `backup.server.exclude` here too"
      }
    }
  }
}

let edges = config.backup.server.edges

let hostKeyOf(edge: BackupEdge) =
  if edge.from in fleet then lock.keyOf(edge.from, "host") else extra[edge.from].hostKey ?? ""

let isReady(edge: BackupEdge) = if edge.from in fleet then ends.isKnown(edge, edge.from) else hostKeyOf(edge) != ""
let jobTargets = [job.target for job in values(config.syncoid.jobs)]
let ready = [edge for edge in edges where isReady(edge)]

when any([edge.mode == "pull" && !ends.usesTls(edge) for edge in edges]) { system.keys.backup {} }
when any([edge.mode == "push" && !ends.usesTls(edge) for edge in edges]) {
  ssh.enable = default true
  assert config.ssh.enable, "hosts push their backups to this server, which needs `ssh.enable`"
}

# An edge that has a job here is compared with the others as a job.
for edge in edges where !isReady(edge) || edge.mode == "push" || edge.engine == "zrepl" {
  assert !(edge.target in jobTargets), "a job of `syncoid.jobs` has the same target as the backup of ${edge.host}, ${edge.target}"
}

for edge in edges where !isReady(edge) {
  backup.deferredEdges = [ends.deferral(edge, me)]
  system.deferred."${ends.title(edge)}" {
    kind = "backup"
    reason =
      if edge.from in fleet then lock.waitingFor(edge.from, ends.keyName(edge, edge.from))
      else "its host key is unknown; set `backup.server.extra.${edge.from}.hostKey` to its /etc/ssh/ssh_host_ed25519_key.pub, and run `hostc apply ${me}.hc`"
  }
}

when len(ready) > 0 {
  sanoid.templates.hostc-replica = config.backup.server.retention + { autosnap = false }
}

# zrepl carries sanoid's snapshots along with its own, and prunes only its own.
for root in unique([rule.rootOf(edge) for edge in ready]) {
  storage.replicaRoots = [root]
  sanoid.implied."${root}" { template = "hostc-replica", recursive = true }
}

let bySyncoid = [edge for edge in ready where edge.engine == "syncoid"]

for edge in bySyncoid where edge.mode != "push" {
  let inFleet = edge.from in fleet
  syncoid.jobs."${ends.jobName(edge, edge.offered)}" {
    source =
      if edge.mode == "local" then edge.dataset
      else "${if inFleet then ends.sender(me) else extra[edge.from].user}@${edge.from}:${edge.dataset}"
    target = edge.target
    when edge.mode == "pull" {
      address = default if inFleet then fleet[edge.from].backup.address else extra[edge.from].address
      port = default if inFleet then fleet[edge.from].backup.port else extra[edge.from].port
      hostKey = hostKeyOf(edge)
    }
    schedule = default ends.schedule(edge)
    timeout = default config.backup.server.timeout
    # Nothing says that a machine outside the fleet takes snapshots, or keeps the one that the next send needs.
    syncSnapshot = default !inFleet
    sendOptions = default ends.sendOptions(edge)
    receiveOptions = "u"
    after = ends.jobsBefore(edge, if inFleet then fleet[edge.host].backup.datasets else extra[edge.host].datasets)
  }
}

for client in unique([edge.from for edge in bySyncoid where edge.mode == "push"]) {
  backup.logins."${ends.receiver(client)}" {
    role = "receive"
    datasets = [edge.target for edge in rule.edgesOf(me, client)]
    publicKey = lock.keyOf(client, "backup")
    description = "Receives the backups of ${client}"
  }
}
