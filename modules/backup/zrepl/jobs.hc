# The edges of the backup rule, as zrepl's jobs.

import "../../lib/lock.hc" as lock
import "../ends.hc" as ends
import "../rule.hc" as rule
import "../server.hc" as server
import "../source.hc" as source
import "retention.hc" as retention
import "transport.hc" as transport

let me = config.host.stem
let sent = [edge for edge in source.ready where edge.engine == "zrepl"]
let received = [edge for edge in server.ready where edge.engine == "zrepl"]

let nameHere(edge: BackupEdge, sends: bool) =
  if sends then transport.jobName(if edge.mode == "pull" then "source" else "push", edge, edge.to)
  else if edge.mode == "pull" then transport.jobName("pull", edge, edge.from)
  else if edge.mode == "push" then "sink" else "sink-local"

let halves = [{ job = nameHere(edge, true), edge = edge, sends = true } for edge in sent]
  + [{ job = nameHere(edge, false), edge = edge, sends = false } for edge in received]

for edge in received {
  storage.replicas = [edge.target]
  assert len(rule.wayTo(me, edge.host)) <= 4, "zrepl cannot carry ${edge.host} to ${me} through more than three relays"
}

for name, own in groupBy(halves, [half.job for half in halves]) {
  let edges = [half.edge for half in own]
  let first = edges[0]
  let sends = any([half.sends for half in own])
  let connects = sends == (first.mode != "pull")
  let peers = unique([if sends then edge.to else edge.from for edge in edges])

  zrepl.jobs."${name}" {
    type = if connects then (if sends then "push" else "pull") else if sends then "source" else "sink"
    when connects {
      connect = default transport.connect(name, first)
      # The sender's own job prunes there, whether or not a server calls.
      pruning { keep_sender = retention.everything, keep_receiver = retention.onServer(first.to) }
    } else {
      serve = default transport.serve(name, edges)
    }
    when sends {
      for edge in edges { filesystems."${edge.dataset}" = true }
      send { raw = transport.streamOf(first) != "plain", encrypted = transport.streamOf(first) == "encrypted" }
    } else {
      root_fs = if connects then rule.rootOf(first) else config.backup.server.root ?? ""
    }
  }

  when connects {
    zrepl.runs."${name}" {
      schedule = default ends.schedule(first)
      timeout = default fleet[first.to].backup.server.timeout
      datasets = [edge.dataset for edge in edges]
      targets = ["${edge.to}:${edge.target}" for edge in edges]
    }
  }

  when ends.usesTls(first) {
    system.files."${transport.trustFile(name)}" {
      text = join(unique([transport.trusted(peer) for peer in peers]), "")
      restart = ["zrepl" where !config.vm.active]
    }
  } else when connects && first.mode != "local" {
    system.packages = ["openssh-client"]
    system.files."${transport.trustFile(name)}".text = "peer ${lock.keyOf(peers[0], "host")}\n"
  }
}
