# A guest as libvirt's domain XML.

## The directory of the guests' UEFI variables.
let variables = "/var/lib/libvirt/qemu/nvram"

let diskOf(guest: Guest) = "/dev/zvol/${guest.dataset}"

let firmware(name: string, guest: Guest) = if guest.firmware == "bios" then "" else """
  <loader readonly="yes" type="pflash">/usr/share/OVMF/OVMF_CODE_4M.fd</loader>
  <nvram template="/usr/share/OVMF/OVMF_VARS_4M.fd">${variables}/${xml(name)}_VARS.fd</nvram>
  """

# The guest still starts once the image has been deleted.
let installer(iso: string?) = if iso == null then "" else """
  <disk type="file" device="cdrom">
    <driver name="qemu" type="raw"/>
    <source file="${xml(iso)}" startupPolicy="optional"/>
    <target dev="sda" bus="sata"/>
    <readonly/>
    <boot order="2"/>
  </disk>
  """

let nested(text: string) = join(["    ${line}\n" for line in split(text, "\n") where trim(line) != ""], "")

# VNC has a socket, since any user of the host could connect to a port.
let definitionOf(name: string, guest: Guest) = """
  <domain type="${if guest.kvm then "kvm" else "qemu"}">
    <name>${xml(name)}</name>
    <uuid>${guest.uuid}</uuid>
    <memory unit="bytes">${guest.memory}</memory>
    <vcpu>${guest.cpus}</vcpu>
    <os>
      <type arch="x86_64" machine="q35">hvm</type>
  ${nested(firmware(name, guest))}  </os>
    <features>
      <acpi/>
      <apic/>
    </features>
    <cpu mode="${if guest.kvm then "host-passthrough" else "maximum"}"/>
    <clock offset="utc"/>
    <devices>
      <disk type="block" device="disk">
        <driver name="qemu" type="raw" cache="none" discard="unmap"/>
        <source dev="${xml(diskOf(guest))}"/>
        <target dev="vda" bus="virtio"/>
        <boot order="1"/>
      </disk>
  ${nested(installer(guest.iso))}    <interface type="${if guest.bridge == null then "network" else "bridge"}">
        <source ${if guest.bridge == null then "network" else "bridge"}="${xml(guest.bridge ?? "default")}"/>
        <mac address="${guest.mac}"/>
        <model type="virtio"/>
      </interface>
      <serial type="pty"/>
      <graphics type="vnc">
        <listen type="socket"/>
      </graphics>
      <video>
        <model type="vga"/>
      </video>
      <input type="tablet" bus="usb"/>
      <rng model="virtio">
        <backend model="random">/dev/urandom</backend>
      </rng>
  ${nested(guest.devices)}  </devices>
  </domain>
  """
