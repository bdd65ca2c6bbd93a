# What boots an installed host: its own script for the boot menu, and the overlay that it adds to Debian's initramfs.

import "../network/initramfs.hc" as network
import "initramfs.hc" as initramfs

## How long a kernel or generation that has never booted may take to come up once it is unlocked, and how long new boot
## files wait for the passphrase before the host asks for it from ones that are known to work.
option boot.deadline: duration = 30m

## Packages that an installed host gets because Debian's own installer would bring them.
option boot.standardPackages: set<string> =
  ["intel-microcode", "amd64-microcode", "apparmor", "linux-sysctl-defaults" where config.host.release != "bookworm"]

## The variables that the boot scripts read from /etc/hostc/boot.conf.
computed option boot.settings: map<string>

# Debian's initramfs hook cannot find every device under a root by itself, hence `initramfs`.
let crypttab = [
  "${layer.content.name} UUID=${layer.uuid} none luks,${if layer.content.discard then "discard," else ""}initramfs,"
    + (if config.zfsRoot.enable then "tries=0\n" else "noauto\n")
  for layer in config.storage.layers where layer.system && layer.content.type == "luks"
]

## The host waits for a passphrase at every boot.
computed option boot.encrypted: bool =
  if config.zfsRoot.enable then config.zfsRoot.encryption != "none" else config.boot.enable && len(crypttab) > 0

let home = "/usr/libexec/hostc"
let overlay = initramfs.overlay
let onZfs = config.zfsRoot.enable
let switch = if onZfs then "zfsRoot" else "boot.enable"

let administratorKeys = flatten([user.authorizedKeys for name, user in config.users where name == "root" || user.sudo])
let bootKeys = if config.dropbear.enable then config.dropbear.authorizedKeys else administratorKeys

when onZfs || config.boot.enable {
  let deadline = if onZfs then config.zfsRoot.bootDeadline else config.boot.deadline

  assert len(administratorKeys) > 0,
    "nobody could log in to the installed host: give `authorizedKeys` to root or to a user with `sudo`"
  assert deadline >= 30s, "no host comes up within a boot deadline of less than 30s"
  assert config.ssh.enable, "`${switch}` needs `ssh.enable`: a boot has come up only once sshd runs"
  assert config.network.dhcp || len(config.network.interfaces) > 0,
    "the installed host would have no network: set `network.dhcp` or `network.interfaces`"
  assert !isSet(config.host.release) || config.host.release in ["trixie", "bookworm"],
    "`${switch}` can install only Debian's trixie and bookworm"
  assert config.host.arch == "amd64", "`${switch}` can boot only amd64 machines"

  host.setName = default true
  ssh.enable = default true
  network.dhcp = default true
  system.keptPackages = ["rsync", "cpio", "systemd-boot-efi", "cryptsetup-initramfs", "dropbear-initramfs"]
  system.packages = config.boot.standardPackages
  system.keys.initramfs {}

  # PAM complains at each login of a file that is missing.
  when config.locale.lang == null && len(config.locale.categories) == 0 {
    tasks.default-locale {
      description = "give the host a default locale"
      stage = "files"
      needs = "chroot"
      unless = "[ -e /etc/default/locale ]"
      run = "[ -e /etc/locale.conf ] || echo LANG=C.UTF-8 >/etc/locale.conf\nln -sfn ../locale.conf /etc/default/locale"
    }
  }

  boot.settings {
    host = config.host.name
    deadline = "${deadline}"
    dropbear = "${config.dropbear.enable}"
    port = "${config.dropbear.port}"
    drivers = join(unique(flatten([config.dropbear.drivers, config.boot.initramfs.drivers, network.drivers])), " ")
    when len(network.drivers) > 0 { link_drivers = join(network.drivers, " ") }
    host_key = config.system.keys.initramfs.path
  }

  system.alwaysShown = ["/etc/crypttab"]
  when len(crypttab) > 0 { system.files."/etc/crypttab".text = join(crypttab, "") }

  system.files {
    "/etc/hostc/boot.conf".text = join(["${name}=${quote(value)}\n" for name, value in config.boot.settings], "")
    "${home}/generations/main" { text = read("generations/main.sh"), mode = "0755" }
    "${home}/generations/records".text = read("generations/records.sh")
    "${home}/generations/boot-files".text = read("generations/boot-files.sh")
    "${home}/generations/today".text = read("generations/today.sh")
    "${home}/generations/menus".text = read("generations/menus.sh")
    "${home}/generations/loaders".text = read("generations/loaders.sh")
    "${home}/generations/booted".text = read("generations/booted.sh")
    "${home}/generations/room".text = read("generations/room.sh")
    "${home}/generations/esp".text = read("generations/esp.sh")
    "${home}/generations/root".text = read(if onZfs then "generations/snapshots.sh" else "generations/kernels.sh")

    "${overlay}/scripts/hostc".text = read("initramfs/boot.sh")
    "${overlay}/scripts/hostc-installer".text = read("initramfs/installer.sh")
    "${overlay}/hostc/access".text = read("initramfs/access.sh")
    "${overlay}/hostc/hooks.sh".text = read("initramfs/hooks.sh")
    "${overlay}/hostc/trial".text = read("initramfs/trial.sh")
    "${overlay}/hostc/today".text = read("initramfs/today.sh")
    "${overlay}/hostc/room".text = read("generations/room.sh")
    "${overlay}/hostc/disks".text = read("initramfs/disks.sh")
    "${overlay}/hostc/storage".text = read(if onZfs then "initramfs/pool.sh" else "initramfs/stack.sh")
    "${overlay}/hostc/root".text = read(if onZfs then "initramfs/zfs-root.sh" else "initramfs/own-root.sh")
    "${overlay}/hostc/network".text = network.script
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
    unit.RequiresMountsFor = if onZfs then "/persist" else "/var/lib/hostc"
    unit.ConditionPathExists = "/run/hostc/booted-generation"
    service { Type = "oneshot", RemainAfterExit = true }
  }

  when onZfs {
    systemd.services.hostc-tidy {
      description = "Destroy earlier roots whose time is up, and refill the reserve of the pool"
      command = ["${home}/generations/main", "tidy"]
      unit.RequiresMountsFor = "/persist"
      service.Type = "oneshot"
    }
    systemd.timers.hostc-tidy.onCalendar = "hourly"

    # It starts last, and so stops first. Redis, for one, does not end until it has saved, and sshd is gone by then.
    systemd.services.hostc-room-to-stop {
      description = "Give services room to save their data at a shutdown, if the pool is full"
      command = ["/bin/true"]
      wantedBy = ["multi-user.target"]
      after = ["multi-user.target"]
      restartOnChange = false
      service { Type = "oneshot", RemainAfterExit = true, ExecStop = "${home}/generations/main room" }
    }
  }

  # Without a fresh root, apt may be run by hand, and the ESPs have to follow the kernel that it installs.
  # An apply seals a generation of its own.
  when !config.impermanence.enable {
    system.files."/etc/apt/apt.conf.d/80hostc-generations".text =
      "DPkg::Post-Invoke { \"case \$HOSTC_RUN in 1) ;; *) ${home}/generations/main follow-kernel ;; esac\"; };\n"
  }
}
