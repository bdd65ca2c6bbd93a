# Generations, and what boots them: the host's own script, and the overlay that it adds to Debian's initramfs.

## How many generations stay on the boot menu. Fewer stay when an ESP would fill up.
option zfsRoot.generations: int(2..100) = 10

## How long a generation that has never booted may take to be unlocked, and as long again to come up.
## After that the host reboots into the last one that did.
option zfsRoot.bootDeadline: duration = 30m

let home = "/usr/libexec/hostc"
let overlay = "${home}/initramfs"
let assign(name: string, value: string) = "${name}=${quote(value)}\n"
let call(words: list<string>) = join([quote(word) for word in words], " ") + "\n"

let layers = [layer for layer in config.storage.layers where layer.system]
let volumes = [
  "${layer.content.name}:${layer.device}:${if layer.content.discard then "--allow-discards" else ""}"
  for layer in layers where layer.content.type == "luks"
]

# A static host has to be reachable for its passphrase too, so the initramfs follows `network`.
let links = flatten([
  [call(["link", name, link.mac ?? ""])]
  + (if link.mtu == null then [] else [call(["mtu", "${link.mtu}"])])
  + [call(["address", address]) for address in link.addresses]
  + [call(["route", "default", gateway]) for gateway in link.gateways]
  + [call(["route", prefix, hop.via ?? ""]) for prefix, hop in link.routes]
  + (if link.dhcp then ['dhcp "$device"' + "\n"] else [])
  for name, link in config.network.interfaces
])

let administratorKeys = flatten([
  [line for line in user.authorizedKeys] for name, user in config.users where name == "root" || user.sudo
])
let bootKeys = if config.dropbear.enable then [line for line in config.dropbear.authorizedKeys] else administratorKeys

when config.zfsRoot.enable {
  assert config.zfsRoot.bootDeadline >= 30s, "no host comes up within a `zfsRoot.bootDeadline` of less than 30s"
  assert config.ssh.enable, "`zfsRoot` needs `ssh.enable`: a generation has come up only once sshd runs"
  assert config.network.dhcp || len(config.network.interfaces) > 0,
    "the installed host would have no network: set `network.dhcp` or `network.interfaces`"
  assert config.host.arch == "amd64", "`zfsRoot` can boot only amd64 machines"

  system.keptPackages = ["rsync", "cpio", "systemd-boot-efi", "cryptsetup-initramfs", "dropbear-initramfs"]
  system.keys.initramfs {}

  system.files."/etc/hostc/boot.conf".text = assign("host", config.host.name)
    + assign("pool", "zroot")
    + assign("encryption", config.zfsRoot.encryption)
    + assign("impermanent", "${config.impermanence.enable}")
    + assign("members", join([layer.device for layer in layers where layer.partition == "root" && startsWith(layer.device, "/dev/disk/")], " "))
    + assign("volumes", join(volumes, " "))
    + assign("esps", join([layer.device for layer in layers where layer.partition == "esp"], " "))
    + assign("generations", "${config.zfsRoot.generations}")
    + assign("deadline", "${config.zfsRoot.bootDeadline}")
    + assign("dropbear", "${config.dropbear.enable}")
    + assign("port", "${config.dropbear.port}")
    + assign("drivers", join(config.dropbear.drivers, " "))
    + assign("host_key", config.system.keys.initramfs.path)

  system.files {
    "${home}/generations/main" { text = read("generations/main.sh"), mode = "0755" }
    "${home}/generations/records".text = read("generations/records.sh")
    "${home}/generations/boot-files".text = read("generations/boot-files.sh")
    "${home}/generations/esp".text = read("generations/esp.sh")

    "${overlay}/scripts/hostc".text = read("initramfs/boot.sh")
    "${overlay}/scripts/hostc-installer".text = read("initramfs/installer.sh")
    "${overlay}/hostc/access".text = read("initramfs/access.sh")
    "${overlay}/hostc/disks".text = read("initramfs/disks.sh")
    "${overlay}/hostc/root".text = read("initramfs/root.sh")
    "${overlay}/hostc/network".text = join(links, "") + (if config.network.dhcp then "dhcp_elsewhere\n" else "")
    "${overlay}/hostc/home/.ssh/authorized_keys".text = join(["${trim(line)}\n" for line in bootKeys], "")
    "${overlay}/etc/passwd".text = "root:*:0:0::/hostc/home:/bin/sh\n"
    "${overlay}/etc/motd".text = "Run hostc-unlock to open the disks.\n"
    "${overlay}/usr/bin/hostc-unlock" { text = read("initramfs/unlock.sh"), mode = "0755" }
    # Debian's names for it, which people and their scripts know.
    for name in ["cryptroot-unlock", "zfsunlock"] {
      "${overlay}/usr/bin/${name}" { text = "#!/bin/sh\nexec /usr/bin/hostc-unlock\n", mode = "0755" }
    }
    # Debian's would give up on a network that is late.
    for stage in ["init-premount", "init-bottom"] {
      "${overlay}/scripts/${stage}/dropbear" { text = "#!/bin/sh\n# /scripts/hostc runs dropbear.\n", mode = "0755" }
    }
  }

  systemd.services.hostc-booted {
    description = "Mark this generation as one that boots"
    command = ["${home}/generations/main", "booted"]
    wantedBy = ["multi-user.target"]
    after = ["ssh.service"]
    restartOnChange = false
    unit.RequiresMountsFor = "/persist"
    unit.ConditionPathExists = "/run/hostc/booted-generation"
    service { Type = "oneshot", RemainAfterExit = true }
  }

  # Without a fresh root, apt may be run by hand, and the ESPs have to follow the kernel that it installs.
  # An apply seals a generation of its own.
  when !config.impermanence.enable {
    system.files."/etc/apt/apt.conf.d/80hostc-generations".text =
      "DPkg::Post-Invoke { \"case \$HOSTC_RUN in 1) ;; *) ${home}/generations/main follow-kernel ;; esac\"; };\n"
  }
}
