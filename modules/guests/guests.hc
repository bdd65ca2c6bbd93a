# Virtual machines under libvirt, each on a ZFS volume.

import "../storage/ids.hc" as ids
import "../storage/names.hc" as names
import "domain.hc" as domain

let macOf(hash: string) = "52:54:00:${slice(hash, 0, 2)}:${slice(hash, 2, 4)}:${slice(hash, 4, 6)}"

## A virtual machine.
type Guest = {
  ## The ZFS volume that is its disk, such as "tank/guests/mail". It is made if need be, and never destroyed.
  dataset: string,
  ## The size of that disk.
  size: size,
  ## Its memory.
  memory: size = 1GiB,
  ## Its processors.
  cpus: int(1..255) = 1,
  ## How it boots. Secure Boot is off.
  firmware: "uefi" | "bios" = "uefi",
  ## An installer's image on the host, which boots while the disk cannot.
  iso: path?,
  ## A bridge of the host to join, such as one of `network.bridges`; by default it is on libvirt's NAT network.
  bridge: string('^[A-Za-z0-9_.-]{1,15}$')?,
  ## Its hardware address; by default one derived from the host's name and its own.
  mac: string('^[0-9a-f][02468ace](:[0-9a-f]{2}){5}$') = macOf(sha256("guest/${config.host.firstStem}/${key}")),
  ## Its id in libvirt, derived in the same way.
  uuid: string('^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$') = ids.derive("guest/${config.host.firstStem}", key),
  ## Adds the volume to `backup.datasets`.
  backup: bool = true,
  ## Starts it at each boot and apply. Otherwise `systemctl start guest-NAME` does.
  start: bool = true,
  ## How long it has to shut down, before its power is cut.
  shutdownTimeout: duration = 5m,
  ## False emulates the processor, which is slow, for a host that has no KVM.
  kvm: bool = true,
  ## More children of the domain's `devices` element, as XML.
  devices: lines,
}

## Virtual machines by name; each becomes guest-NAME.service. A change reaches a running one when it next starts.
option guests: map<Guest>

let program = "/usr/libexec/hostc/guest"
let isName(name: string) = matches(name, '^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$')

for name, guest in config.guests {
  let others = [other for other in keys(config.guests) where other != name]
  assert isName(name), "the guest name ${toJson(name)} takes at most 64 letters, digits and _ . -, and starts with a letter or digit"
  assert config.host.arch == "amd64", "guests need an amd64 host"
  # udev spells a space in another way under /dev/zvol.
  assert names.isDataset(guest.dataset) && contains(guest.dataset, "/") && !contains(guest.dataset, " "),
    "${toJson(guest.dataset)} cannot name the volume of ${name}; write POOL/NAME, without spaces"
  assert guest.memory >= 64MiB, "the guest ${name} needs at least 64MiB of memory"
  assert guest.shutdownTimeout >= 1s, "the guest ${name} needs time to shut down"
  assert guest.iso == null || !matches(guest.iso, '[\x00-\x1f\x7f]'), "the `iso` of ${name} has a control character in its name"
  for other in others where other < name {
    assert guest.dataset != config.guests[other].dataset, "the guests ${other} and ${name} would both write to ${guest.dataset}"
    assert guest.mac != config.guests[other].mac, "the guests ${other} and ${name} have the same `mac`"
    assert guest.uuid != config.guests[other].uuid, "the guests ${other} and ${name} have the same `uuid`"
  }
}

for name, guest in config.guests where isName(name) && names.isDataset(guest.dataset) && contains(guest.dataset, "/") {
  let unit = "guest-${name}"
  let definition = "/etc/hostc/guests/${name}.xml"

  datasets."${guest.dataset}" { preset = default "vm", volume.size = guest.size }
  when guest.backup { backup.datasets = [guest.dataset] }

  # They stay, since libvirt may have come to run machines that hostc does not know.
  system.keptPackages = ["libvirt-daemon-system", "libvirt-clients", "qemu-system-x86"]
  when guest.firmware == "uefi" {
    system.keptPackages = ["ovmf"]
    system.state."${domain.variables}" {}
  }
  when guest.bridge == null {
    system.keptPackages = ["dnsmasq-base"]
    firewall.rules.libvirt { interface = "virbr0", tcp = [53], udp = [53, 67] }
  }

  system.files."${program}" { text = read("guest.sh"), mode = "0755" }
  system.files."${definition}" { text = domain.definitionOf(name, guest), reload = [unit] }
  systemd.services."${unit}" {
    description = "Guest ${name}"
    command = [program, "start", guest.uuid, definition, domain.diskOf(guest)]
    when guest.start { wantedBy = ["multi-user.target"] }
    # `requires` would shut the guest down whenever libvirtd restarts. At the host's shutdown, the target holds
    # systemd back from killing QEMU.
    wants = ["libvirtd.service", "virt-guest-shutdown.target", "network-online.target" where guest.bridge != null]
    after = ["libvirtd.service", "virt-guest-shutdown.target", "libvirt-guests.service", "zfs.target", "zfs-volumes.target", "network-online.target"]
    restartOnChange = false
    service {
      Type = "oneshot"
      RemainAfterExit = true
      when guest.bridge in keys(config.network.bridges) {
        ExecStartPre = unitCommand(["timeout", "60", "sh", "-c", 'until ip link show dev "$0" >/dev/null 2>&1; do sleep 1; done', guest.bridge ?? ""])
      }
      ExecReload = "${program} define ${guest.uuid} ${definition}"
      ExecStop = "${program} stop ${guest.uuid} ${guest.shutdownTimeout}"
      ExecStopPost = "${program} undefine ${guest.uuid}"
      TimeoutStartSec = 5m
      TimeoutStopSec = guest.shutdownTimeout + 1m
    }
  }
}
