# Bridges, bonds and VLANs: which there are, and what each lies on. network.hc has systemd-networkd make them.

let isLinkName(name: string) = matches(name, '^[A-Za-z0-9_][A-Za-z0-9_.-]{0,14}$')

## A hardware address.
type MacAddress = string('^[0-9A-Fa-f]{2}(:[0-9A-Fa-f]{2}){5}$')

## Bridges, by name. Their addresses are in `network.interfaces`, under the same name.
option network.bridges: map<{
  ## Its cards, bonds or VLANs, each by its name or by its label in `network.interfaces`. It may have none.
  ports: set<string>,
  ## Its hardware address; by default that of its first port.
  mac: MacAddress?,
  ## Takes part in the spanning tree protocol, which holds traffic up for half a minute whenever a port comes up.
  stp: bool = false,
  ## Makes it VLAN-aware, and lets these VLANs through its ports, tagged: numbers, or ranges such as "2-4094".
  vlans: set<int(2..4094) | string('^[1-9][0-9]{0,3}-[1-9][0-9]{0,3}$')>,
}>

## Bonds, by name. Their addresses are in `network.interfaces`, under the same name.
option network.bonds: map<{
  ## Its cards, each by its name or by its label in `network.interfaces`.
  ports: set<string>,
  ## How it uses them. "802.3ad" is LACP, which the switch has to speak too.
  mode: "active-backup" | "802.3ad" | "balance-rr" | "balance-xor" | "broadcast" | "balance-tlb" | "balance-alb" = "active-backup",
  ## Its hardware address; by default that of its first port.
  mac: MacAddress?,
  ## The port to prefer whenever it works.
  primary: string?,
  ## What spreads the traffic over the ports.
  hashPolicy: "layer2" | "layer2+3" | "layer3+4" | "encap2+3" | "encap3+4" = "layer2",
  ## How often the switch is asked to send LACP packets.
  lacpRate: "slow" | "fast" = "slow",
}>

## VLANs, by name. Their addresses are in `network.interfaces`, under the same name.
option network.vlans: map<{
  ## Its 802.1Q tag.
  id: int(1..4094),
  ## The card, bond, bridge or VLAN that carries it.
  link: string,
}>

let ownMac(mac: string?, ports: set<string>) =
  let found = mac ?? (if len(ports) > 0 then config.network.interfaces?.[ports[0]]?.mac else null) in
  if found == null then null else lower(found)

## The links that hostc makes. Without a `mac`, the kernel gives one that of a link beneath it. A bridge's `mode` may be "stp".
computed option network.virtual: map<{
  kind: "bridge" | "bond" | "vlan",
  over: list<string>,
  mac: string?,
  id: int?,
  mode: string?,
}> = merge(
  [{ "${name}" = { kind = "bridge", over = each.ports, mac = ownMac(each.mac, each.ports), mode = if each.stp then "stp" else null } } for name, each in config.network.bridges]
  + [
    { "${name}" = { kind = "bond", over = each.ports, mac = ownMac(each.mac, each.ports), mode = each.mode } }
    for name, each in config.network.bonds
  ]
  + [{ "${name}" = { kind = "vlan", over = [each.link], id = each.id } } for name, each in config.network.vlans]
)

## The bridge or bond of each port.
let masters = merge(
  [{ "${port}" = name } for name, bridge in config.network.bridges for port in bridge.ports]
  + [{ "${port}" = name } for name, bond in config.network.bonds for port in bond.ports]
)

## Every link that is made, or that lies beneath one.
let involved = unique(keys(config.network.virtual) + flatten([link.over for link in values(config.network.virtual)]))

## All that lies beneath a link, however deep.
let beneath(name: string) = fold(
  found: list<string> = config.network.virtual?.[name]?.over ?? [],
  unique(found + flatten([config.network.virtual?.[each]?.over ?? [] for each in found]))
  for _ in keys(config.network.virtual)
)

for name, link in config.network.virtual {
  let kinds = [name in config.network.bridges, name in config.network.bonds, name in config.network.vlans]
  assert isLinkName(name), "${toJson(name)} cannot be the name of a link: it takes at most 15 letters, digits and _ . -"
  assert len([each for each in kinds where each]) == 1, "${name} can be only one of a bridge, a bond and a VLAN"
  assert !(name in beneath(name)), "the ${link.kind} ${name} would lie on itself"
  assert config.network.interfaces?.[name]?.mac == null,
    "`network.interfaces.${name}.mac` finds a card, and ${name} is a ${link.kind} that hostc makes; a bridge and a bond have a `mac` of their own"
  for lower in link.over {
    assert isLinkName(lower) || lower in config.network.interfaces,
      "${toJson(lower)}, beneath ${name}, is neither the name of a link nor a label in `network.interfaces`"
    assert link.kind == "vlan" || masters[lower] == name, "${lower} cannot be a port of both ${name} and ${masters?.[lower] ?? ""}"
  }
}

for name, bridge in config.network.bridges {
  for port in bridge.ports { assert !(port in config.network.bridges), "the bridge ${port} cannot be a port of the bridge ${name}" }
  for each in bridge.vlans {
    let ends = [toInt(end) for end in split("${each}", "-")]
    assert ends[0] >= 2 && ends == sort(ends) && max(ends) <= 4094, "the VLANs ${each} of ${name} are not a range within 2-4094"
  }
}

for name, bond in config.network.bonds {
  assert len(bond.ports) > 0, "the bond ${name} has no port"
  for port in bond.ports { assert !(port in config.network.virtual), "a bond takes only cards, and ${port} in ${name} is none" }
  assert bond.primary == null || bond.primary in bond.ports, "the `primary` of ${name} is not one of its ports"
  assert bond.primary == null || bond.mode in ["active-backup", "balance-tlb", "balance-alb"],
    "the mode ${bond.mode} of ${name} prefers no port; leave `primary` out"
  assert bond.lacpRate == "slow" || bond.mode == "802.3ad", "the `lacpRate` of ${name} needs the mode 802.3ad"
}

for name, vlan in config.network.vlans {
  assert !(masters?.[vlan.link] in keys(config.network.bonds)),
    "the VLAN ${name} would get no packets on ${vlan.link}, which is a port of a bond; put it on the bond"
  for other, each in config.network.vlans where other < name {
    assert each.id != vlan.id || each.link != vlan.link, "${other} and ${name} are both VLAN ${vlan.id} on ${vlan.link}"
  }
}
