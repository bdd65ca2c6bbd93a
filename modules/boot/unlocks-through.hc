# Which other hosts of the fleet must be up while this one is unlocked.

import "../lib/reach.hc" as reach
import "../wireguard/mesh.hc" as mesh

## Its Tang servers and their name servers, the WireGuard peers of its initramfs, and the login server of its tailnet.
computed option boot.unlocksThrough: set<string>

let addressesOf(name: string) = [lower(fleet[name].host.address ?? ""), fleet[name].host.ip ?? ""]
  + [split(each, "/")[0] for link in values(fleet[name].network.interfaces) for each in link.addresses]
  + [network.ip for network in values(fleet[name].wireguard.networks)]

let hostsAt(place: string) = [
  name for name, peer in fleet
  where place in addressesOf(name) || split(place, ".")[0] in [lower(name), lower(peer.host.name)]
]

let placeOf(url: string) =
  let authority = lower(split(url, "/")?.[2] ?? url) in
  if startsWith(authority, "[") then slice(split(authority, "]")[0], 1, len(split(authority, "]")[0])) else split(authority, ":")[0]

when config.boot.encrypted {
  let tailnet = if config.dropbear.tailscale == null then null else config.tailscale.loginServer
  let places = [placeOf(server.url) for server in values(config.clevis.tang)] + [placeOf(tailnet ?? "") where tailnet != null]
  let byName = any([!matches(place, '^[0-9.]+$|:') for place in places])
  let nameservers = if byName then flatten([config.network.dns] + [link.dns for link in values(config.network.interfaces)]) else []
  let peers = if reach.isWireguard(config.dropbear.wireguard) then mesh.listeners(config.dropbear.wireguard ?? "") else []
  boot.unlocksThrough = [
    name for name in flatten([hostsAt(place) for place in places + nameservers]) + [peer.name for peer in peers]
    where name != config.host.stem
  ]
}
