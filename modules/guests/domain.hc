# A guest as libvirt's domain XML.

## The directory of the guests' UEFI variables.
let variables = "/var/lib/libvirt/qemu/nvram"

let diskOf(guest: Guest) = "/dev/zvol/${guest.dataset}"

let definitionOf(name: string, guest: Guest) = template("domain.xml.hbs", guest + {
  name = name,
  disk = diskOf(guest),
  variables = if guest.firmware == "uefi" then "${variables}/${name}_VARS.fd" else null,
  devices = [line for line in split(guest.devices, "\n") where trim(line) != ""],
})
