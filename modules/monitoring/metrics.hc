# The metrics that node_exporter lacks, which a script writes for its textfile collector.

import "../lib/shell.hc" as shell
import "../updates/updates.hc" as updates
import "backups.hc" as backups

let program = "/usr/libexec/hostc/metrics"
let watched = "/etc/hostc/monitoring/watched"
let memory = "/var/lib/hostc-metrics"

let calls = [["pool", name, if pool.scrub == null then "unscrubbed" else "scrubbed"] for name, pool in config.pools] + [
  ["backup", edge.host, edge.offered, edge.target, "${backups.snapshotGap(edge)}", "${backups.timeoutOf(edge)}"]
    + flatten([[backups.scheduleOf(leg), backups.zoneOf(leg)] for leg in backups.wayOf(edge)])
  for edge in config.backup.server.edges
] + [["updates", updates.program] where config.updates.automatic.enable]

when config.monitoring.enable {
  system.packages = ["procps"]
  system.state."${memory}" {}
  system.files."${program}" { text = read("metrics.sh"), mode = "0755", restart = ["hostc-metrics.timer"] }
  system.files."${watched}" {
    text = join(["${shell.command(call)}\n" for call in calls], "")
    restart = ["hostc-metrics.timer"]
  }
  systemd.services.hostc-metrics {
    description = "Write the metrics of pools and backups"
    command = [program, watched, memory, "/var/lib/prometheus/node-exporter/hostc.prom"]
    after = ["zfs.target"]
    startOnApply = false
    service { Type = "oneshot", TimeoutStartSec = 5m, StateDirectory = basename(memory), Nice = 10, LogLevelMax = "notice", SyslogLevel = "warning" }
  }
  systemd.timers.hostc-metrics {
    description = "Write the metrics of pools and backups"
    timer { OnActiveSec = 1s, OnUnitActiveSec = default 2m, AccuracySec = 1s }
  }
}
