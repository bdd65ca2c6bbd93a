# Who is in a WireGuard network, at which address, and who talks to whom.

import "../lib/address.hc" as address
import "../lib/lock.hc" as lock

## One identity in a network: a host, a host's initramfs, or a device outside the fleet.
type WireguardNode = {
  ## The host or the device.
  name: string,
  ## Whether it is that host's initramfs.
  early: bool,
  ## Its address.
  ip: string,
  ## Its public key, or "" while the lock file has none.
  key: string,
  ## Where the others find it, as HOST:PORT, or "".
  endpoint: string,
}

let linkOf(network: string) = "wg-${network}"

## The name of a key in `system.keys`, and of its address in `system.locked`.
let idOf(network: string, early: bool) = if early then "wireguard-${network}.initramfs" else "wireguard-${network}"

let isSubnet(text: string) = address.isCidr(text) && !contains(text, ":") && toInt(split(text, "/")[1]) in range(8, 31)
let firstOf(subnet: string) = address.toNumber(split(subnet, "/")[0])
let sizeOf(subnet: string) = toInt("1" + join(["0" for bit in range(toInt(split(subnet, "/")[1]), 32)], ""), 2)

## Whether a machine of the subnet can have this address.
let fits(ip: string, subnet: string) = address.isIpv4(ip) && isSubnet(subnet)
  && address.toNumber(ip) > firstOf(subnet) && address.toNumber(ip) < firstOf(subnet) + sizeOf(subnet) - 1

let members(network: string) = [name for name, peer in fleet where network in peer.wireguard.networks]

let identities(network: string) = [{ name = name, early = false } for name in members(network)]
  + [{ name = name, early = true } for name in members(network) where fleet[name].dropbear.wireguard == network]

let outsiders(network: string) = unique([
  { name = name, early = false, ip = device.address, key = device.publicKey, endpoint = "" }
  for member in members(network) for name, device in fleet[member].wireguard.networks[network].extra
])

# The address that the config or the lock file gives an identity, or "".
let claim(network: string, subnet: string, host: string, early: bool) =
  (if early then null else fleet[host].wireguard.networks[network].address)
  ?? ([ip for id, ip in fleet[host].lock.values where id == idOf(network, early) && fits(ip, subnet)] + [""])[0]

let claims(network: string, subnet: string) = [claim(network, subnet, each.name, each.early) for each in identities(network)]

let unclaimed(subnet: string, taken: list<string>) = [
  ip for ip in [address.fromNumber(firstOf(subnet) + 1 + i) for i in range(0, min(len(taken), sizeOf(subnet) - 2))]
  where !(ip in taken)
]

let allot(held: list<string>, free: list<string>, at: int) =
  if held[at] != "" then held[at] else (slice(free, len([ip for ip in slice(held, 0, at) where ip == ""]), len(free)) + [""])[0]

## An identity's address: its own, or else the next free one in the order of names. It is "" if none is left.
let addressOf(network: string, subnet: string, host: string, early: bool) =
  if !isSubnet(subnet) || !({ name = host, early = early } in identities(network)) then ""
  else allot(
    claims(network, subnet),
    unclaimed(subnet, claims(network, subnet) + [device.ip for device in outsiders(network)]),
    indexOf(identities(network), { name = host, early = early })
  )

let endpointOf(network: string, host: string) =
  if fleet[host].wireguard.networks[network].endpoint == null then ""
  else if matches(fleet[host].wireguard.networks[network].endpoint ?? "", '^(\[.*\]|[^:]*):[0-9]+$')
  then fleet[host].wireguard.networks[network].endpoint ?? ""
  else address.withPort(fleet[host].wireguard.networks[network].endpoint ?? "", fleet[host].wireguard.networks[network].port)

let nodesOf(network: string) = [
  {
    name = each.name,
    early = each.early,
    ip = if each.early then fleet[each.name].wireguard.networks[network].initramfsIp else fleet[each.name].wireguard.networks[network].ip,
    key = replace(lock.keyOf(each.name, idOf(network, each.early)), "wireguard ", ""),
    endpoint = if each.early then "" else endpointOf(network, each.name),
  }
  for each in identities(network)
] + outsiders(network)

## The host that passes packets on between those that have no endpoint, or "".
let hubOf(network: string) = (
  [name for name in members(network) where fleet[name].wireguard.networks[network].hub]
  + [name for name in members(network) where endpointOf(network, name) != ""] + [""]
)[0]

## Those that a node has a tunnel to: one end of each must have an endpoint.
let peersOf(node: WireguardNode, nodes: list<WireguardNode>) =
  [other for other in nodes where other.name != node.name && (other.endpoint != "" || node.endpoint != "")]

## The addresses that a node reaches through one of its peers.
let routesVia(node: WireguardNode, peer: WireguardNode, nodes: list<WireguardNode>, hub: string) = [peer.ip] + (
  if peer.name != hub || node.endpoint != "" then []
  else [other.ip for other in nodes where other.endpoint == "" && other.name != node.name]
)

## What link.sh reads: a line for each peer whose key is known.
let peerLines(node: WireguardNode, nodes: list<WireguardNode>, hub: string) = join([
  "${peer.key} ${join(routesVia(node, peer, nodes, hub), ",")} ${if node.endpoint == "" then 25 else 0} ${peer.endpoint}\n"
  for peer in peersOf(node, nodes) where peer.key != ""
], "")

## The variables that link.sh reads. `relay` is the subnet that a hub passes packets on to, or "".
let settings(network: string, cidr: string, port: int, keyFile: string, relay: string) =
  "link=${quote(linkOf(network))} address=${quote(cidr)} port=${port} key=${quote(keyFile)} relay=${quote(relay)}\n"

## For `system.keys`.
let makeKey = "wg genkey"
let showKey = 'key=$(wg pubkey <"$1"); echo "wireguard $key"'
