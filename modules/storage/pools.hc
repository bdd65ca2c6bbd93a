# ZFS pools, and their import at boot.

import "../adopted.hc" as adoption
import "ids.hc" as ids

## How the members of a pool, or of one vdev, share the data.
type PoolLayout = "single" | "stripe" | "mirror" | "raidz1" | "raidz2" | "raidz3"

## ZFS properties by name. A bool is `on` or `off`.
type ZfsProperties = map<string | int | bool | size>

## Pools by name. One that no disk names must exist already, and is adopted as it is.
option pools: map<{
  ## Makes one vdev of all members. A pool with several members needs this or `vdevs`.
  layout: PoolLayout?,
  ## The vdevs, in place of `layout`. Together they name each member once.
  vdevs: list<{
    ## What the vdev is for.
    role: "data" | "log" | "cache" | "special" | "dedup" | "spare" = "data",
    ## How its members share the data; several members of any but a cache or spare vdev need it.
    layout: PoolLayout?,
    ## Its members, each as "DISK", "DISK/PARTITION" or "GROUP/VOLUME".
    members: list<string>,
  }>,
  ## Properties of zpoolprops(7). A pool that hostc makes has `ashift = 12` unless this says otherwise.
  properties: ZfsProperties,
  ## How long the boot waits for missing members, before it imports the pool without them or goes on without it.
  importTimeout: duration = 60s,
  ## When it is scrubbed, as in systemd.time(7), or null for never. By default on the second Sunday of each month.
  scrub: string? = "Sun *-*-08..14 07:00",
  ## When those of its disks that can be are trimmed, or null for never. By default on the first Sunday of each month.
  trim: string? = "Sun *-*-01..07 07:00",
}>

let upkeep(name: string) =
  toJson([config.pools[name].scrub ?? "", config.pools[name].trim ?? "", "${config.pools[name].importTimeout}"])

## The host's own set-up still imports, scrubs and trims it.
let isAdopted(name: string) = adoption.holds("pool ${name}", upkeep(name))

when config.adopted.machine != null {
  for name in keys(config.pools) { adopted.now."pool ${name}" = adoption.fingerprint(upkeep(name)) }
}

for name, pool in config.pools where !isAdopted(name) {
  let members =
    [layer for layer in config.storage.layers where layer.content.type == "zfs" && layer.content.pool == name]

  # The cache file cannot be relied on: an installer does not write it, and a fresh root forgets it.
  when config.boot.enable || !any([member.system for member in members]) {
    system.files."/usr/libexec/hostc/import-pool" { text = read("import-pool.sh"), mode = "0755" }
    systemd.services."hostc-import-${ids.slug(name)}" {
      description = "Import the ZFS pool ${name}"
      command = ["/usr/libexec/hostc/import-pool", name, "${pool.importTimeout}"] + [member.device for member in members]
      wants = ["zfs-load-module.service"]
      after = ["zfs-load-module.service", "zfs-import-cache.service"]
      before = ["zfs-import.target", "zfs-mount.service"]
      when all([member.automatic for member in members]) { wantedBy = ["zfs-import.target"] }
      restartOnChange = false
      unit.DefaultDependencies = false
      service { Type = "oneshot", RemainAfterExit = true, TimeoutStartSec = pool.importTimeout + 15m }
    }
  }
}
