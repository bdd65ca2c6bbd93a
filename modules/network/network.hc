# Links, addresses and routes, through systemd-networkd. Links that are not named here are left to whatever has them now.

import "../adopted.hc" as adoption
import "../lib/address.hc" as address
import "../lib/shell.hc" as shell
import "routing.hc" as routing
import "virtual.hc" as virtual

## Configures by DHCP every wired link that nothing else in networkd matches.
option network.dhcp: bool = false

## Links, by name. With `mac`, the name is only a label.
option network.interfaces: map<{
  ## Finds the link by its hardware address, which outlives a change of name.
  mac: MacAddress?,
  ## Asks for an address by DHCP; by default only when there are no `addresses`, and it is no port of a bridge or bond.
  dhcp: bool = len(self.addresses) == 0 && !(key in virtual.masters),
  ## Leaves IPv4 out. `dhcp` then means router advertisements and DHCPv6.
  ipv6Only: bool = false,
  ## Static addresses with their prefix length, such as "192.0.2.7/24".
  addresses: set<string>,
  ## Default gateways, which need not lie inside the link's own prefix.
  gateways: set<string>,
  ## The cost of its default routes, also of those from DHCP or a router. Of several links, the lowest wins.
  metric: int(0..4294967295)?,
  ## More routes, by destination prefix.
  routes: map<{
    ## The next hop; without one the destination is on the link itself.
    via: string?,
    ## The route's cost: the lowest wins.
    metric: int(0..4294967295)?,
  }>,
  ## Name servers that are reached over this link.
  dns: set<string>,
  ## The largest packet, in bytes.
  mtu: int(68..65535)?,
  ## More of its .network file, as in systemd.network(5), starting with a [Section] line. The initramfs does without.
  settings: lines,
}>

## Takes the links over from ifupdown, by cutting /etc/network/interfaces down to loopback.
## Without this, a host on which ifupdown has one of the links is refused.
option network.replaceIfupdown: bool = false

let interfaces = config.network.interfaces

let made = config.network.virtual

# A host that uses none of the later options keeps its fingerprint.
let additions = [
  "${name} ${link.ipv6Only} ${link.metric ?? 0} ${link.settings}"
  for name, link in interfaces where link.ipv6Only || link.metric != null || link.settings != ""
] + [
  "bridge ${name} ${toJson([each.ports, ["${id}" for id in each.vlans]])} ${each.mac ?? ""} ${each.stp}" for name, each in config.network.bridges
] + [
  "bond ${name} ${toJson(each.ports)} ${each.mode} ${each.mac ?? ""} ${each.primary ?? ""} ${each.hashPolicy} ${each.lacpRate}"
  for name, each in config.network.bonds
] + ["vlan ${name} ${each.id} ${each.link}" for name, each in config.network.vlans] + [
  "table ${table.id}"
    + join([" ${to} ${hop.link} ${hop.via ?? ""} ${hop.metric ?? 0}" for to, hop in table.routes], "")
    + join([" ${rule.from ?? ""} ${rule.to ?? ""} ${rule.mark ?? 0} ${rule.priority}" for rule in table.rules], "")
  for table in routing.tables
]

let description = toJson([
  toJson([config.network.dhcp, config.network.replaceIfupdown]),
  toJson([config.network.dns, config.network.search]),
] + [
  "${name} ${link.mac ?? ""} ${link.dhcp} ${link.mtu ?? 0} ${toJson([link.addresses, link.gateways, link.dns])}"
    + join([" ${to} ${hop.via ?? ""} ${hop.metric ?? 0}" for to, hop in link.routes], "")
  for name, link in interfaces
] + additions)
let isAdopted = adoption.holds("network", description)
let managed = (config.network.dhcp || len(interfaces) + len(made) > 0) && !isAdopted

when config.adopted.machine != null && len(interfaces) + len(made) > 0 { adopted.now.network = adoption.fingerprint(description) }

let plainLink = {
  mac = null,
  permanentMac = null,
  mtu = null,
  metric = null,
  dhcp = "no",
  asksDhcp = false,
  addresses = [],
  dns = [],
  routes = [],
  rules = [],
  ties = [],
  bridgeVlans = [],
  isSilent = false,
  needsNoCarrier = false,
  settings = "",
}
let everyWiredLink = plainLink + { name = "en* eth*", dhcp = "yes", asksDhcp = true }

when config.network.dhcp && !isAdopted {
  system.alwaysShown = ["/etc/systemd/network/99-hostc-dhcp.network"]
  system.files."/etc/systemd/network/99-hostc-dhcp.network" {
    text = template("network.hbs", everyWiredLink)
    reload = ["systemd-networkd"]
  }
}

for name, link in config.network.interfaces where !isAdopted {
  assert matches(name, '^[A-Za-z0-9_][A-Za-z0-9_.-]*$') && (link.mac != null || len(name) <= 15),
    "${toJson(name)} cannot be the name of a link: it takes at most 15 letters, digits and _ . -"
  for item in link.addresses {
    assert address.isCidr(item), "${toJson(item)} is not an address with a prefix length, such as \"192.0.2.7/24\""
  }
  for item in link.gateways { assert address.isIp(item), "the gateway ${toJson(item)} is not an IP address" }
  for item in link.dns { assert address.isIp(item), "the name server ${toJson(item)} is not an IP address" }
  for destination, hop in link.routes {
    assert address.isCidr(destination), "${toJson(destination)} is not a prefix, such as \"198.51.100.0/24\""
    assert hop.via == null || address.isIp(hop.via), "the next hop to ${destination} is not an IP address"
  }
  assert !(name in virtual.masters) || !link.dhcp && len(link.addresses) + len(link.gateways) + len(link.routes) == 0,
    "${name} is a port of ${virtual.masters?.[name] ?? ""}, so its addresses and routes belong there"
  assert !link.ipv6Only || all([contains(each, ":") for each in link.addresses + link.gateways + keys(link.routes)]),
    "${name} has `ipv6Only`, and an address, gateway or route of IPv4"
  assert link.settings == "" || matches(link.settings, '^(\s*[#;].*\n)*\s*\['), "the `settings` of ${name} must start with a [Section] line"
  warn !link.dhcp || made?.[name]?.mac != null || len(made?.[name]?.over ?? []) < 2,
    "${name} may get the hardware address of any of its ports, and so another lease at each boot; give it, or its first port, a `mac`"
}

let vlansOn(name: string) = [other for other, vlan in config.network.vlans where vlan.link == name]

let isVlanAware(name: string) = len(config.network.bridges?.[name]?.vlans ?? []) > 0
let idsOn(name: string) = ["${config.network.vlans[each].id}" for each in vlansOn(name)]

# A VLAN-aware bridge passes only the VLANs that each port, and the bridge itself, has been given.
let bridgeVlansOf(name: string) =
  let master = virtual.masters?.[name] ?? "" in
  if isVlanAware(master) then ["${id}" for id in config.network.bridges[master].vlans] + idsOn(master)
  else if isVlanAware(name) then idsOn(name) else []

let networkFileOf(name: string) =
  let link = interfaces?.[name] in
  let master = virtual.masters?.[name] ?? "" in
  let bond = config.network.bonds?.[master] in
  template("network.hbs", plainLink + {
    name = name,
    mac = if bond == null then link?.mac else null,
    permanentMac = if bond == null then null else link?.mac,
    mtu = link?.mtu,
    metric = link?.metric,
    dhcp = if link == null || !link.dhcp then "no" else if link.ipv6Only then "ipv6" else "yes",
    asksDhcp = link != null && link.dhcp && !link.ipv6Only,
    addresses = link?.addresses ?? [],
    dns = link?.dns ?? [],
    routes = [{ destination = null, via = gateway, metric = link?.metric, table = null } for gateway in link?.gateways ?? []]
      + (if link == null then [] else [{ destination = to, via = hop.via, metric = hop.metric, table = null } for to, hop in link.routes])
      + routing.routesOn(name),
    rules = routing.rulesOn(name),
    ties = ["Bridge=${master}" where master in config.network.bridges, "Bond=${master}" where bond != null]
      + ["PrimarySlave=yes" where bond?.primary == name] + ["VLAN=${each}" for each in vlansOn(name)],
    bridgeVlans = bridgeVlansOf(name),
    isSilent = name in virtual.involved && (link == null || !link.dhcp && len(link.addresses) == 0),
    needsNoCarrier = name in config.network.bridges && len(made[name].over) == 0,
    settings = trim(link?.settings ?? ""),
  })

# The first file that matches a link has it, and netplan and cloud-init number theirs 10.
let fileOf(name: string, suffix: string) = "/etc/systemd/network/05-hostc-${name}.${suffix}"
let names = unique(keys(interfaces) + virtual.involved)

for name in names where !isAdopted {
  system.alwaysShown = [fileOf(name, "network")]
  system.files."${fileOf(name, "network")}" { text = networkFileOf(name), reload = ["systemd-networkd"] }
}

let handleOf(name: string) = let mac = interfaces?.[name]?.mac in if mac == null then name else lower(mac)
let reconcile(action: string, words: list<string>) = shell.call(read("virtual.sh"), [action] + words)

for name, link in made where !isAdopted {
  let bridge = config.network.bridges?.[name]
  let bond = config.network.bonds?.[name]
  let shown = ["link/ether ${link.mac ?? ""}" where link.mac != null, "id ${link.id ?? 0}" where link.id != null]
    + (if bridge == null then [] else ["stp_state ${if bridge.stp then 1 else 0}", "vlan_filtering ${if len(bridge.vlans) > 0 then 1 else 0}"])
    + (if bond == null then [] else ["mode ${bond.mode}", "xmit_hash_policy ${bond.hashPolicy}", "lacp_rate ${bond.lacpRate}"])
  let subjects = merge([{ "link-${name}" = ["link", name, link.kind, if link.kind == "vlan" then handleOf(link.over[0]) else ""] + shown }] + [
    { "port-${port}-of-${name}" = ["port", name, handleOf(port)] } for port in link.over where link.kind != "vlan"
  ])

  system.keptPackages = ["iproute2"]
  system.alwaysShown = [fileOf(name, "netdev")]
  system.files."${fileOf(name, "netdev")}" {
    text = template("netdev.hbs", { name = name, kind = link.kind, mac = link.mac ?? "none", id = link.id, bridge = bridge, bond = bond })
    reload = ["systemd-networkd"]
  }
  # udev would give it an address of its own, which no DHCP server and no provider's filter knows.
  when link.kind != "vlan" && link.mac == null {
    system.files."${fileOf(name, "link")}".text = "[Match]\nOriginalName=${name}\n\n[Link]\nMACAddressPolicy=none\n"
  }
  for task, words in subjects {
    tasks."network-${task}" {
      description = if words[0] == "link" then "set up the ${link.kind} ${name}" else "make ${words[2]} a port of ${name}"
      unless = reconcile("check", words)
      run = reconcile("apply", words)
      undo = reconcile("undo", words)
      runOnChange = true
    }
  }
}

let links =
  (if config.network.dhcp then ["en*", "eth*"] else []) + [lower(link.mac) for name, link in interfaces where link.mac != null]
  + [name for name in names where interfaces?.[name]?.mac == null]
let unclaimed(manager: string) = shell.call(read("links-unclaimed.sh"), [manager] + links)

when managed {
  systemd.services.systemd-networkd.enable = default true
  assert config.systemd.services.systemd-networkd.enable, "`network` needs the service systemd-networkd, which is turned off"

  system.preconditions.network-manager {
    test = unclaimed("NetworkManager")
    message = "NetworkManager has a link that `network` configures; mark the link as unmanaged there first"
  }
  when config.network.replaceIfupdown {
    # Stopping networking.service would take the links down under the connection that applies this.
    system.files."/etc/network/interfaces".text = "auto lo\niface lo inet loopback\n"
  } else {
    system.preconditions.network-ifupdown {
      test = unclaimed("ifupdown")
      message = "ifupdown has a link that `network` configures; set `network.replaceIfupdown = true` once `network` describes every link in /etc/network/interfaces"
    }
  }
} else {
  assert !config.network.replaceIfupdown || isAdopted, "replacing ifupdown would leave no network; set `network.interfaces` or `network.dhcp`"
}

when config.network.dhcp && !isAdopted {
  # Otherwise every socket with no cable in it holds the boot up for two minutes.
  systemd.dropIns."systemd-networkd-wait-online.service" {
    restartOnChange = false
    service.ExecStart = default ["", "/lib/systemd/systemd-networkd-wait-online --any"]
  }
}
