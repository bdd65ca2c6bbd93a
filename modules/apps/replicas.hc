# A replica receives the snapshots that are taken before an app changes its version, and sanoid prunes only its own.

let replicas = [edge.target for edge in config.backup.server.edges where edge.host in fleet && len(fleet[edge.host].apps) > 0]

when len(replicas) > 0 {
  system.files."/usr/libexec/hostc/prune-app-snapshots" { text = read("prune-replicas.sh"), mode = "0755" }
  systemd.services.hostc-prune-app-snapshots {
    description = "Prune the snapshots of earlier app versions on the replicas"
    command = ["/usr/libexec/hostc/prune-app-snapshots"] + unique(replicas)
    wantedBy = ["sanoid-prune.service"]
    startOnApply = false
    restartOnChange = false
    service { Type = "oneshot", TimeoutStartSec = 10m }
  }
}
