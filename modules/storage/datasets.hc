# ZFS datasets and volumes, and the loading of their keys at boot.

import "ids.hc" as ids
import "names.hc" as names

## Datasets by their full name. Missing ancestors are made. One that leaves the config is never destroyed.
option datasets: map<{
  ## Where it is mounted; by default ZFS derives that from its parent. A pool that hostc makes has none.
  mountpoint: (path | "none" | "legacy")?,
  ## Properties of zfsprops(7), and user properties, whose names have a colon.
  properties: ZfsProperties,
  ## Properties that suit a kind of data. `properties` overrides them.
  preset: ("database" | "vm" | "media")?,
  ## Its earlier name in the same pool. It is then renamed, with its snapshots and children, instead of made.
  renamedFrom: string?,
  ## Makes it a block device under /dev/zvol.
  volume: {
    ## Its size.
    size: size,
    ## Reserves no space for it, so that a write can fail when the pool is full.
    sparse: bool = false,
  }?,
  ## Makes it an encryption root, whose descendants share its key. It cannot be added to a dataset that exists.
  encryption: {
    ## From 8 to 512 bytes.
    passphrase: secret,
    ## Keeps the passphrase under `system.keyDirectory`, and loads it at boot.
    storeKey: bool = true,
  }?,
  ## Permissions of zfs-allow(8) by user, on the dataset and its descendants.
  allow: map<set<string>>,
  ## Where the passphrase is kept.
  computed keyFile: path? =
    if self.encryption?.storeKey ?? false then "${config.system.keyDirectory}/zfs-${ids.slug(key)}.key" else null,
}>

## Permissions that features need. Unlike `datasets.NAME.allow`, they do not make the dataset.
## One on a replica is given on the nearest dataset above it that hostc makes.
option storage.delegations: list<{
  ## The dataset, with its descendants.
  dataset: string,
  ## Who gets the permissions.
  user: string,
  ## Permissions of zfs-allow(8). `receive:append|receive` is the first where ZFS has it, and else the second.
  permissions: list<string>,
}>

## Datasets that `zfs receive` will make. hostc makes their ancestors, and never themselves.
option storage.replicas: set<string>

## Datasets that only hold replicas. Nothing beneath one is mounted, writable or shown as a device.
option storage.replicaRoots: set<string>

## By dataset: where the replicas that it is to hold may lie from before their host was renamed.
option storage.formerReplicas: map<list<{
  ## The dataset, which is renamed if it exists.
  name: string,
  ## Another host has taken the name, so only the user can tell whose replicas those are.
  inUse: bool,
}>>

for name, dataset in config.datasets {
  when dataset.keyFile != null {
    system.files."/usr/libexec/hostc/load-key" { text = read("load-key.sh"), mode = "0755" }
    systemd.services."hostc-load-key-${ids.slug(name)}" {
      description = "Load the key of the dataset ${name}"
      command = ["/usr/libexec/hostc/load-key", name, dataset.keyFile]
      after = ["zfs-import.target", "hostc-import-${ids.slug(names.poolOf(name))}.service"]
      before = ["zfs-mount.service", "zfs-volume-wait.service"]
      wantedBy = ["zfs-mount.service"]
      restartOnChange = false
      unit { DefaultDependencies = false, RequiresMountsFor = unitWord(config.system.keyDirectory) }
      service { Type = "oneshot", RemainAfterExit = true }
    }
  }
}
