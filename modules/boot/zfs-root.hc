# The short form of a ZFS system disk. `hostc install` makes what this lowers to, and generations under zroot/system.

## Boots the host from the pool `zroot`, with `zroot/keep` at /persist and `zroot/save` at /persist/save.
option zfsRoot.enable: bool = false

## The system disks, best under /dev/disk/by-id. They become `disks.zroot-1`, `disks.zroot-2` and so on.
option zfsRoot.disks: list<path>

## How the disks share the data; by default several are mirrored.
option zfsRoot.layout: PoolLayout = if len(config.zfsRoot.disks) > 1 then "mirror" else "single"

## `luks` puts the pool into one LUKS volume on each disk; `native` is ZFS's own, which leaves dataset names readable.
option zfsRoot.encryption: "none" | "luks" | "native" = "none"

## The one passphrase for all disks. It is asked for at every boot, and never stored.
option zfsRoot.passphrase: secret?

## More arguments for `cryptsetup luksFormat`, such as a lower `--pbkdf-memory` for a small machine.
option zfsRoot.luksFormatArgs: list<string>

## Space that `zroot/reserved` holds back, so that a full pool can still boot, take an apply and be cleaned up.
option zfsRoot.reservation: size = 1GiB

## The size of a swap partition on each disk. It has a random key when the root is encrypted.
option zfsRoot.swap: size?

## The size of the EFI system partition on each disk, which holds every generation's kernel and initramfs.
option zfsRoot.espSize: size = 1GiB

## How many generations stay on the boot menu. Fewer stay when an ESP would fill up.
option zfsRoot.generations: int(2..100) = 10

## How long a generation that has never booted may take to come up once it is unlocked, and how long new boot files
## wait for the passphrase before the host asks for it from ones that are known to work.
option zfsRoot.bootDeadline: duration = config.boot.deadline

let layers = [layer for layer in config.storage.layers where layer.system]

when config.zfsRoot.enable {
  let encryption = config.zfsRoot.encryption
  let passphrase = config.zfsRoot.passphrase ?? ""

  assert len(config.zfsRoot.disks) > 0, "zfsRoot needs a disk: set `zfsRoot.disks`"
  assert encryption == "none" || config.zfsRoot.passphrase != null,
    "an encrypted root needs `zfsRoot.passphrase`, such as secret(\"prompt:Disk passphrase\")"
  assert config.zfsRoot.espSize >= 256MiB, "`zfsRoot.espSize` must be at least 256MiB, to hold two generations"

  for i, device in config.zfsRoot.disks {
    disks."zroot-${i + 1}" {
      device = device
      system = true
      partitions.bios { size = 1MiB, type = "bios" }
      partitions.esp {
        size = config.zfsRoot.espSize
        type = "esp"
        content {
          type = "filesystem"
          format = "vfat"
          mountpoint = if i == 0 then "/boot/efi" else "/boot/efi${i + 1}"
          options = ["umask=0077"]
        }
      }
      when config.zfsRoot.swap != null {
        partitions.swap {
          size = config.zfsRoot.swap
          content { type = "swap", randomKey = encryption != "none" }
        }
      }
      partitions.root.size = default 100%
      when encryption == "luks" {
        partitions.root.content {
          type = "luks"
          name = "zroot-${i + 1}"
          passphrase = passphrase
          storeKey = false
          discard = default true
          formatArgs = config.zfsRoot.luksFormatArgs
          content { type = "zfs", pool = "zroot" }
        }
      } else {
        partitions.root.content { type = "zfs", pool = "zroot" }
      }
    }
  }

  pools.zroot.layout = default config.zfsRoot.layout

  datasets.zroot.properties.canmount = "off"
  when encryption == "native" {
    datasets.zroot.encryption { passphrase = passphrase, storeKey = false }
  }
  datasets."zroot/reserved" {
    mountpoint = "none"
    properties { canmount = "off", refreservation = config.zfsRoot.reservation }
  }
  datasets."zroot/system" { mountpoint = "none", properties.canmount = "off" }

  # Mount units give these a place in the boot order, which `zfs mount -a` cannot.
  for volume in [{ dataset = "zroot/keep", path = "/persist" }, { dataset = "zroot/save", path = "/persist/save" }] {
    datasets."${volume.dataset}" { mountpoint = volume.path, properties.canmount = "noauto" }
    systemd.mounts."${volume.path}" {
      what = volume.dataset
      type = "zfs"
      options = ["zfsutil"]
      requiredBy = ["local-fs.target"]
      before = ["local-fs.target", "zfs-mount.service"]
    }
  }

  system.keptPackages = ["zfs-initramfs"]
  boot.settings {
    pool = "zroot"
    encryption = encryption
    impermanent = "${config.impermanence.enable}"
    members = join([layer.device for layer in layers where layer.partition == "root" && startsWith(layer.device, "/dev/disk/")], " ")
    volumes = join([
      "${layer.content.name}:${layer.device}:${if layer.content.discard then "--allow-discards" else ""}"
      for layer in layers where layer.content.type == "luks"
    ], " ")
    esps = join([layer.device for layer in layers where layer.partition == "esp"], " ")
    generations = "${config.zfsRoot.generations}"
    earlier_roots = "${config.impermanence.keepEarlierRoots}"
    needs = "/zfs.ko bin/zpool bin/cryptsetup bin/dropbear"
  }

  system.keyDirectory = "/persist/hostc/keys"
  system.secretDirectory = "/persist/hostc/secrets"
  ssh.hostKey = "/persist/hostc/keys/ssh_host_ed25519_key"
}

warn isSet(config.zfsRoot.enable) || !isSet(config.zfsRoot.disks),
  "`zfsRoot.disks` has no effect without `zfsRoot.enable = true`"
