# A host file that has been renamed. The lock entry remembers its names, so `host.renamedFrom` can go again.

## The stem that this host had. Its state, lock entry, ids and replicas are carried over to the new one.
option host.renamedFrom: string('^[^/]+$')?

## If this host has a lock entry under its own name: the names of the entries that have no host file. Read-only.
option host.unclaimedStems: list<string>

let me = config.host.stem
let from = config.host.renamedFrom
let recorded = if "stems" in config.lock.values then split(config.lock.values["stems"], "/") else []
let history = recorded + (if from == null then [] else [from])

## The stem from which the ids of disks, guests and exports derive. No renaming changes it.
computed option host.firstStem: string = history?.[0] ?? me

## The other stems that this host has had, oldest first.
computed option host.formerStems: list<string> = [stem for stem in unique(history) where stem != me]

## Those that no other host has taken since, and under which the machine may still know itself.
computed option host.vacatedStems: list<string> = [stem for stem in config.host.formerStems where !(stem in fleet)]

when len(config.host.formerStems) > 0 {
  let first = config.host.firstStem
  system.locked.stems = join([first] + [stem for stem in config.host.formerStems where stem != first] + [me], "/")
}

when from != null {
  assert config.host.renamedFrom != me, "`host.renamedFrom` is this host's own name; give the name that its file had before"
  assert config.host.renamedFrom == me || !(from in fleet),
    if from in recorded then "${from} is another host now, and ${me} is renamed already; remove `host.renamedFrom`"
    else "${me} is renamed from ${from}, which is still a host of this fleet; a name is free once ${me} and the backup servers are applied"
  assert !(config.host.renamedFrom in config.host.unclaimedStems) || from in recorded,
    "hostc.lock has entries for both ${from} and ${me}; delete the one that is not this machine's"
  for name, peer in fleet where name != me && peer.host.renamedFrom == from {
    assert config.host.renamedFrom == null, "${join(sort([me, name]), " and ")} are both renamed from ${from}"
  }
}
