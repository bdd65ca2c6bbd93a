# An image that many machines are cloned from. Each makes its own identity when it first boots.

## True under `hostc image --seal`. Read it to leave out what only one machine may have.
option image.sealed: bool = false

let program = "/usr/libexec/hostc/new-clone"
let login = config.host.user ?? "root"

let fillsDisk(layer: StorageLayer) =
  layer.origin[0] == "disks" && layer.partition != null && config.disks[layer.disk].partitions?.[layer.partition].size == 100%

# Anything under LUKS, an array or a volume group is left to `hostc apply`.
let growing = flatten([
  [layer.device] + (
    if layer.content.type == "zfs" then ["zfs", layer.content.pool]
    else if layer.content.type == "filesystem" then [layer.content.format, layer.content.mountpoint ?? ""]
    else if layer.content.type == "btrfs" then ["btrfs", "/"]
    else ["", ""]
  )
  for layer in config.storage.layers where layer.system && fillsDisk(layer)
])

when config.image.sealed {
  assert !config.boot.encrypted, "a sealed image cannot be encrypted: every clone would have the same key, whatever its passphrase"
  assert !config.dropbear.enable, "a sealed image has no host key for dropbear; turn `dropbear.enable` off"
  warn config.network.dhcp || any([link.dhcp for link in values(config.network.interfaces)]),
    "this host uses no DHCP, so every clone will have the same address"

  boot.settings.sealed = "true"
  system.packages = ["cloud-init", "cloud-guest-utils"]
  system.files."${program}" { text = read("new-clone.sh"), mode = "0755" }
  # The network, the host key and the disks are seen to already.
  system.files."/etc/cloud/cloud.cfg.d/90-hostc.cfg".text = toYaml({
    network.config = "disabled",
    ssh_deletekeys = false,
    ssh_genkeytypes = [],
    growpart.mode = "off",
    resize_rootfs = false,
    locale = false,
    disable_root = login != "root",
    system_info.default_user.name = login,
  })

  systemd.services.hostc-identity {
    description = "Give this clone keys of its own"
    command = [program, "identity", config.ssh.hostKey, config.system.keys.initramfs.path, if config.zfsRoot.enable then "zroot" else ""]
    wantedBy = ["ssh.service"]
    before = ["ssh.service", "sshd-keygen.service"]
    unit.RequiresMountsFor = unitWord(config.system.keyDirectory)
    service.Type = "oneshot"
  }
  systemd.services.hostc-grow {
    description = "Grow the system to the size of its disks"
    command = [program, "grow"] + growing
    wantedBy = ["multi-user.target"]
    service.Type = "oneshot"
  }
}
