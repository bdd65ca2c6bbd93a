# The same network for the initramfs, as calls of the functions in boot/initramfs/access.sh and virtual-links.sh.

import "../lib/shell.hc" as shell
import "virtual.hc" as virtual

let call(words: list<string>) = shell.command(words) + "\n"
let made = config.network.virtual
let interfaces = config.network.interfaces

## The kernel modules of the links that are made.
let drivers = unique([if link.kind == "bond" then "bonding" else if link.kind == "vlan" then "8021q" else "bridge" for link in values(made)])

let variableOf(name: string) = "link_${indexOf(virtual.involved, name)}"
let deviceOf(name: string) = if name in made then quote(name) else '"$' + variableOf(name) + '"'

# Each card is found before a bond or bridge can share its hardware address. A lower link comes before what lies on it.
let making = if len(made) == 0 then [] else
  [read("../boot/initramfs/virtual-links.sh")]
  + [
    call(["link", name, interfaces?.[name]?.mac ?? ""]) + variableOf(name) + '=$device' + "\n"
    for name in virtual.involved where !(name in made)
  ]
  + [
    join([
      shell.command([link.kind, name] + (if link.kind == "vlan" then ["${link.id ?? 0}"] else [link.mac ?? "", link.mode ?? ""])),
    ] + [deviceOf(each) for each in link.over], " ") + "\n"
    for depth in range(0, len(virtual.involved))
    for name, link in made where len(virtual.beneath(name)) == depth
  ]

let costing(metric: int?) = if metric == null then [] else ["metric", "${metric}"]

let script = join(making + flatten([
  [if name in virtual.involved then "device=${deviceOf(name)}\n" else call(["link", name, link.mac ?? ""])]
    + [call(["mtu", "${link.mtu}"]) where link.mtu != null]
    + [call(["address", address]) for address in link.addresses]
    + [call(["route", "default", gateway] + costing(link.metric)) for gateway in link.gateways]
    + [call(["route", prefix, hop.via ?? ""] + costing(hop.metric)) for prefix, hop in link.routes]
    + ['dhcp "$device"' + "\n" where link.dhcp && !link.ipv6Only]
  for name, link in interfaces
]), "") + (if config.network.dhcp then "dhcp_elsewhere\n" else "")
