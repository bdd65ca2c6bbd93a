# Replication by syncoid: one unit and timer a job, run by a user who has only the ZFS permissions of the jobs.

import "../storage/names.hc" as names
import "ends.hc" as ends

## Replications by name; each becomes syncoid-NAME.service. `backup` adds its own. None ever rolls a target back.
option syncoid.jobs: map<{
  ## The dataset to copy: "POOL/NAME" here, or "USER@HOST:POOL/NAME" elsewhere.
  source: string,
  ## Its copy, in the same form. It must not exist before the first run; here, its parents are made.
  target: string,
  ## When it runs, as in systemd.time(7).
  schedule: string = "daily",
  ## How long one run may take. The next one resumes it.
  timeout: duration = 20h,
  ## Copies the descendants too.
  recursive: bool = false,
  ## Takes a snapshot of its own for each run. False sends those that sanoid took, and leaves a bookmark.
  syncSnapshot: bool = true,
  ## Letters of zfs-send(8). With `w`, an encrypted dataset travels and is stored encrypted.
  sendOptions: string('^[Lcew]*$') = "w",
  ## Letters of zfs-receive(8) in syncoid's form, without dashes.
  receiveOptions: string('^[A-Za-z0-9_.:=/ -]+$') = "u o readonly=on",
  ## Bytes a second.
  bandwidthLimit: size?,
  ## The name or address to connect to, in place of HOST. It may be an IPv6 address.
  address: string?,
  ## The other machine's SSH port.
  port: port = 22,
  ## The other machine's public host key. Without it, the key that is met first is trusted from then on.
  hostKey: string?,
  ## Jobs that run before this one.
  after: set<string>,
  ## More arguments for syncoid.
  extraArgs: list<string>,
}>

let user = ends.runner
let filters = "/usr/libexec/hostc/syncoid"

let isRemote(place: string) = matches(place, '^[^/]*:')
let loginOf(place: string) = split(place, ":")[0]
let machineOf(place: string) = slice(split(loginOf(place), "@"), -1, 2)[0]
let datasetOf(place: string) = if isRemote(place) then slice(place, len(loginOf(place)) + 1, len(place)) else place
let isPlace(place: string) =
  names.isDataset(datasetOf(place))
  && (!isRemote(place) || matches(loginOf(place), '^([A-Za-z_][A-Za-z0-9_.-]*@)?[A-Za-z0-9_][A-Za-z0-9_.-]*$'))

# MACHINE:DATASET. Only a job that pushes to a target of its own choice looks at the other hosts' jobs.
let farTarget(target: string, address: string?) = "${address ?? machineOf(target)}:${datasetOf(target)}"
let farTargets = [
  { host = stem, target = farTarget(job.target, job.address) }
  for stem, peer in fleet for job in values(peer.syncoid.jobs) where isRemote(job.target)
]
let byFarTarget = groupBy(farTargets, [each.target for each in farTargets])

# "u o readonly=on" needs the permission `readonly`.
let propertiesIn(words: list<string>) =
  [split(word, "=")[0] for i, word in words where i > 0 && words[i - 1] in ["o", "x"]]

when len(keys(config.syncoid.jobs)) > 0 {
  system.packages = ["sanoid", "procps"]
  users."${user}" { system = true, description = "Runs ZFS replication" }

  let targets = [job.target for job in values(config.syncoid.jobs)]
  when len(unique(targets)) < len(targets) {
    for target in unique([target for i, target in targets where indexOf(targets, target) != i]) {
      let rivals = [name for name, job in config.syncoid.jobs where job.target == target]
      assert len(rivals) == 1, "the replication jobs ${join(rivals, " and ")} have the same target, ${target}"
    }
  }
}

for name, job in config.syncoid.jobs {
  let remote = isRemote(job.source) || isRemote(job.target)
  let filtered = !job.syncSnapshot && !job.recursive
  let unit = ends.syncoidUnit(name)
  let knownHosts = if job.hostKey == null then "/var/lib/${user}/known_hosts" else "/etc/hostc/known_hosts/${name}"

  assert matches(name, '^[A-Za-z0-9_][A-Za-z0-9_.-]*$'),
    "the job name ${toJson(name)} may hold only letters, digits and _ . -"
  assert !(isRemote(job.source) && isRemote(job.target)), "job ${name} needs its source or its target on this host"
  assert contains(datasetOf(job.target), "/"), "the target of job ${name} must lie beneath a pool, and not be one"
  assert !names.isWithin(job.target, job.source) || (job.target != job.source && !job.recursive),
    "job ${name} would copy its own target"
  assert matches(job.address ?? "none", '^[A-Za-z0-9_:][A-Za-z0-9_.:-]*$'),
    "the address of job ${name} is no host name or IP address"
  for other in job.after {
    assert other in config.syncoid.jobs, "job ${name} is to run after `${other}`, which is no job"
  }
  # Each end is read in its own turn, so that an error points at that end.
  for end in ["source", "target"] {
    let place = if end == "source" then job.source else job.target
    assert isPlace(place), "${toJson(place)} is neither a dataset nor USER@HOST:DATASET"
    when isPlace(place) && !isRemote(place) {
      assert names.poolOf(place) in config.pools,
        "job ${name} uses the pool ${names.poolOf(place)}, which is not declared"
      assert !(config.zfsRoot.enable && (names.isWithin(place, "zroot/system") || (place == "zroot" && job.recursive))),
        "replication must stay off zroot/system, which holds the generations"
    }
  }

  when isRemote(job.target) && !startsWith(job.target, "hostc-recv-") {
    let far = farTarget(job.target, job.address)
    let rivals = [each.host for each in byFarTarget?.[far] ?? [] where each.host != config.host.stem]
    assert len(rivals) == 0, "job ${name} has the same target as a job of ${join(rivals, " and ")}, ${far}"
  }

  when !isRemote(job.source) {
    storage.delegations = [{
      dataset = job.source,
      user = user,
      permissions = ["send", "hold"] + (if job.syncSnapshot then ["snapshot", "destroy", "mount"] else ["bookmark"]),
    }]
  }
  when !isRemote(job.target) && names.isDataset(job.target) {
    storage.replicas = [job.target]
    # `destroy` drops a partial receive that cannot be resumed.
    storage.delegations = [{
      dataset = job.target,
      user = user,
      permissions = ["receive", "create", "mount", "destroy"] + propertiesIn(split(job.receiveOptions, " ")),
    }]
  }

  when remote {
    system.packages = ["openssh-client"]
    system.keys.backup {}
    when job.hostKey != null {
      assert matches(trim(job.hostKey), '^(ssh|ecdsa)-[a-z0-9-]+ [A-Za-z0-9+/=]+( [^\n]*)?$'),
        "the `hostKey` of job ${name} must be one public key, as in /etc/ssh/ssh_host_ed25519_key.pub"
      system.files."${knownHosts}".text = "${name} ${trim(job.hostKey)}\n"
    } else {
      system.state."/var/lib/${user}".owner = user
    }
    warn job.hostKey != null, "job ${name} will trust the first host key that it meets; pin it with `hostKey`"
  }

  when filtered {
    system.files."${filters}/zfs" { text = read("syncoid-filter.sh"), mode = "0755" }
    system.files."${filters}/ssh".link = "zfs"
  }

  let sshOptions = [
    "BatchMode=yes", "IdentitiesOnly=yes", "ConnectTimeout=60", "ServerAliveInterval=60",
    "HostKeyAlias=${name}", "UserKnownHostsFile=${knownHosts}", "GlobalKnownHostsFile=/dev/null", "UpdateHostKeys=no",
    "StrictHostKeyChecking=${if job.hostKey == null then "accept-new" else "yes"}",
    "HostName=${job.address}" where job.address != null,
  ]

  systemd.services."${unit}" {
    description = "Replicate ${job.source} to ${job.target}"
    # Only flags that syncoid 2.1.0 and 2.2.0 both know. The stream is compressed already.
    command = [
      "/usr/sbin/syncoid", "--no-privilege-elevation", "--no-rollback", "--compress=none",
      "--identifier=${name}-${slice(sha256(name), 0, 4)}" where job.syncSnapshot,
      "--no-sync-snap" where !job.syncSnapshot,
      "--create-bookmark" where !job.syncSnapshot,
      "--recursive" where job.recursive,
      "--sendoptions=${job.sendOptions}" where job.sendOptions != "",
      "--recvoptions=${job.receiveOptions}",
      # mbuffer does the limiting, and only the one on this host is sure to be there.
      "--${if isRemote(job.source) then "target" else "source"}-bwlimit=${job.bandwidthLimit}" where job.bandwidthLimit != null,
      "--sshkey=/run/credentials/${unit}.service/key" where remote,
      "--sshport=${job.port}" where remote,
    ] + ["--sshoption=${each}" for each in sshOptions where remote] + job.extraArgs + [job.source, job.target]
    user = user
    when filtered {
      environment.PATH = "${filters}:/usr/sbin:/usr/bin:/sbin:/bin"
      environment.HOSTC_REPLICA = "${if isRemote(job.target) then "ssh" else "zfs"}:${datasetOf(job.target)}"
    }
    wants = ["network-online.target" where remote] + ["${ends.syncoidUnit(other)}.service" for other in job.after]
    after = ["zfs.target", "sanoid.service", "network-online.target" where remote]
      + ["${ends.syncoidUnit(other)}.service" for other in job.after]
    startOnApply = false
    restartOnChange = false
    service {
      Type = "oneshot"
      TimeoutStartSec = job.timeout
      NoNewPrivileges = true
      # syncoid names its SSH socket after the second in which it starts.
      PrivateTmp = true
      Nice = 10
      # The key stays root's, and the job sees a copy while it runs.
      when remote { LoadCredential = "key:${unitText(config.system.keys.backup.path)}" }
      when remote && job.hostKey == null { StateDirectory = user }
    }
  }
  system.alwaysShown = ["${unit}.timer"]
  systemd.timers."${unit}" {
    description = "Replicate ${job.source} to ${job.target}"
    onCalendar = job.schedule
    persistent = true
  }
  backup.units."${unit}" {
    replicas = [{ host = if isRemote(job.target) then machineOf(job.target) else config.host.stem, dataset = datasetOf(job.target) }]
    schedule = job.schedule
    timeout = job.timeout
    takesSnapshots = job.syncSnapshot
  }
}
