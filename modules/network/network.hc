# Addresses and routes, through systemd-networkd. Links that are not named here are left to whatever has them now.

import "../adopted.hc" as adoption
import "../lib/address.hc" as address
import "../lib/shell.hc" as shell

## Configures by DHCP every wired link that nothing else in networkd matches.
option network.dhcp: bool = false

## Links, by name. With `mac`, the name is only a label.
option network.interfaces: map<{
  ## Finds the link by its hardware address, which outlives a change of name.
  mac: string('^[0-9A-Fa-f]{2}(:[0-9A-Fa-f]{2}){5}$')?,
  ## Asks for an address by DHCP; by default only when there are no `addresses`.
  dhcp: bool = len(self.addresses) == 0,
  ## Static addresses with their prefix length, such as "192.0.2.7/24".
  addresses: set<string>,
  ## Default gateways, which need not lie inside the link's own prefix.
  gateways: set<string>,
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
}>

## Takes the links over from ifupdown, by cutting /etc/network/interfaces down to loopback.
## Without this, a host on which ifupdown has one of the links is refused.
option network.replaceIfupdown: bool = false

let interfaces = config.network.interfaces

let description = toJson([
  toJson([config.network.dhcp, config.network.replaceIfupdown]),
  toJson([config.network.dns, config.network.search]),
] + [
  "${name} ${link.mac ?? ""} ${link.dhcp} ${link.mtu ?? 0} ${toJson([link.addresses, link.gateways, link.dns])}"
    + join([" ${to} ${hop.via ?? ""} ${hop.metric ?? 0}" for to, hop in link.routes], "")
  for name, link in interfaces
])
let isAdopted = adoption.holds("network", description)
let managed = (config.network.dhcp || len(interfaces) > 0) && !isAdopted

when config.adopted.machine != null && len(interfaces) > 0 { adopted.now.network = adoption.fingerprint(description) }

let everyWiredLink = { name = "en* eth*", mac = null, mtu = null, dhcp = true, addresses = [], dns = [], routes = [] }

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

  system.alwaysShown = ["/etc/systemd/network/05-hostc-${name}.network"]
  # The first file that matches a link has it, and netplan and cloud-init number theirs 10.
  system.files."/etc/systemd/network/05-hostc-${name}.network" {
    text = template("network.hbs", link + {
      name = name,
      routes = [{ destination = null, via = gateway, metric = null } for gateway in link.gateways]
        + [hop + { destination = destination } for destination, hop in link.routes],
    })
    reload = ["systemd-networkd"]
  }
}

let links =
  (if config.network.dhcp then ["en*", "eth*"] else []) + [lower(link.mac) for name, link in interfaces where link.mac != null]
  + [name for name, link in interfaces where link.mac == null]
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
