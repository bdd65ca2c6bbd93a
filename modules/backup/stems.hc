# The replicas of a host that has been renamed follow it on each server.

import "rule.hc" as rule
import "server.hc" as server

let me = config.host.stem

# The datasets on the way to a replica that are named after a host. zrepl keeps each relay's path.
let holders(edge: BackupEdge) =
  if edge.engine == "syncoid" then [{ host = edge.host, dataset = rule.replicaRoot(me, edge.host) }]
  else fold(
    found: list<{ host: string, dataset: string }> = [],
    let sender = if rule.isDirect(each, edge.host) then edge.host else rule.relayOf(each) in
    let own = rule.replicaRoot(each, sender) in
    [{ host = sender, dataset = own }] + [{ host = inner.host, dataset = "${own}/${inner.dataset}" } for inner in found]
    for each in rule.wayTo(me, edge.host)
  )

for holder in unique(flatten([holders(edge) for edge in server.ready])) where holder.host in fleet {
  let host = fleet[holder.host].host
  # The host's own entry lacks a name that only this server was applied with, as when a renaming is taken back.
  let key = "replicas of ${host.firstStem}"
  let last = config.lock.values?.[key]
  let isOwnKey = host.firstStem == holder.host || !(host.firstStem in fleet)
  let stems = unique(host.formerStems + (if last != null && isOwnKey && !(last in fleet) then [last] else []))
  when len(stems) > 0 {
    storage.formerReplicas."${holder.dataset}" =
      [{ name = "${dirname(holder.dataset)}/${stem}", inUse = stem in fleet } for stem in stems]
    when isOwnKey { system.locked."${key}" = holder.host }
  }
}
