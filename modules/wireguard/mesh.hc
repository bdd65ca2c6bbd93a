# Who is in a WireGuard network, at which address, and who talks to whom.
# Nothing here reads `config`, so each list of a network is computed once for the whole fleet.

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
let sizeOf(subnet: string) = fold(size = 1, size * 2 for _ in range(toInt(split(subnet, "/")[1]), 32))

## Whether a machine of the subnet can have this address.
let fits(ip: string, subnet: string) =
  let offset = address.toNumber(ip) - firstOf(subnet) in
  address.isIpv4(ip) && isSubnet(subnet) && offset > 0 && offset < sizeOf(subnet) - 1

let settingsOf(network: string, host: string) = fleet[host].wireguard.networks[network]

let members(network: string) = [name for name, peer in fleet where network in peer.wireguard.networks]

let identities(network: string) = [{ name = name, early = false } for name in members(network)]
  + [{ name = name, early = true } for name in members(network) where fleet[name].dropbear.wireguard == network]

let labelOf(host: string, early: bool) = if early then "${host}/initramfs" else host
let labels(network: string) = [labelOf(each.name, each.early) for each in identities(network)]

let outsiders(network: string) = unique([
  { name = name, early = false, ip = device.address, key = device.publicKey, endpoint = "" }
  for member in members(network) for name, device in settingsOf(network, member).extra
])

# The address that the config or the lock file gives an identity, or "".
let claim(network: string, subnet: string, host: string, early: bool) =
  let written = if early then null else settingsOf(network, host).address in
  let locked = fleet[host].lock.values?.[idOf(network, early)] in
  written ?? (if locked != null && fits(locked, subnet) then locked else "")

let claims(network: string, subnet: string) = [claim(network, subnet, each.name, each.early) for each in identities(network)]

let free(network: string, subnet: string) =
  let taken = claims(network, subnet) + [device.ip for device in outsiders(network)] in
  let lowest = [address.fromNumber(firstOf(subnet) + 1 + i) for i in range(0, min(len(taken), sizeOf(subnet) - 2))] in
  [ip for ip in lowest where !(ip in taken)]

let newcomers(network: string, subnet: string) = [labels(network)[i] for i, ip in claims(network, subnet) where ip == ""]

## An identity's address: its own, or else the next free one in the order of names. It is "" if none is left.
let addressOf(network: string, subnet: string, host: string, early: bool) =
  let label = labelOf(host, early) in
  let claimed = claim(network, subnet, host, early) in
  if !isSubnet(subnet) || !(label in labels(network)) then ""
  else if claimed != "" then claimed
  else free(network, subnet)?.[indexOf(newcomers(network, subnet), label)] ?? ""

let endpointOf(network: string, host: string) =
  let own = settingsOf(network, host) in
  if own.endpoint == null then ""
  else if matches(own.endpoint, '^(\[.*\]|[^:]*):[0-9]+$') then own.endpoint
  else address.withPort(own.endpoint, own.port)

let nodesOf(network: string) = [
  each + {
    ip = if each.early then settingsOf(network, each.name).initramfsIp else settingsOf(network, each.name).ip,
    key = replace(lock.keyOf(each.name, idOf(network, each.early)), "wireguard ", ""),
    endpoint = if each.early then "" else endpointOf(network, each.name),
  }
  for each in identities(network)
] + outsiders(network)

let nodeOf(network: string, host: string, early: bool) = nodesOf(network)[indexOf(labels(network), labelOf(host, early))]

let listeners(network: string) = [node for node in nodesOf(network) where node.endpoint != ""]

let declaredHubs(network: string) = [name for name in members(network) where settingsOf(network, name).hub]

## The host that passes packets on between those that have no endpoint, or "".
let hubOf(network: string) = declaredHubs(network)?.[0] ?? listeners(network)?.[0].name ?? ""

let withOtherSubnet(network: string, subnet: string) =
  [name for name in members(network) where settingsOf(network, name).subnet != subnet]

let addresses(network: string) = [node.ip for node in nodesOf(network)]
let repeated(network: string) = [ip for i, ip in addresses(network) where ip != "" && indexOf(addresses(network), ip) != i]

## Those that have the address of another.
let clashing(network: string) = [node for node in nodesOf(network) where node.ip in repeated(network)]

## Those that a node has a tunnel to: one end of each must have an endpoint.
let peersOf(network: string, node: WireguardNode) =
  [other for other in (if node.endpoint == "" then listeners(network) else nodesOf(network)) where other.name != node.name]

# Every spoke lists all the others. Cutting its own addresses out of one shared text is far quicker than making that list.
let spokes(network: string) = join([","] + ["${node.ip}," for node in nodesOf(network) where node.endpoint == ""], "")
let otherSpokes(network: string, host: string) =
  let own = [settingsOf(network, host).ip, settingsOf(network, host).initramfsIp] in
  slice(fold(text = spokes(network), replace(text, ",${ip},", ",") for ip in own where ip != ""), 0, -1)

## The addresses that a node reaches through one of its peers, with commas between them.
let routesVia(network: string, node: WireguardNode, peer: WireguardNode) =
  peer.ip + (if node.endpoint == "" && peer.name == hubOf(network) then otherSpokes(network, node.name) else "")

## What link.sh reads: a line for each peer whose key is known.
let peerLines(network: string, node: WireguardNode) = join([
  "${peer.key} ${routesVia(network, node, peer)} ${if node.endpoint == "" then 25 else 0} ${peer.endpoint}\n"
  for peer in peersOf(network, node) where peer.key != ""
], "")

## The variables that link.sh reads. `relay` is the subnet that a hub passes packets on to, or "".
let settings(network: string, cidr: string, port: int, keyFile: string, relay: string) =
  "link=${quote(linkOf(network))} address=${quote(cidr)} port=${port} key=${quote(keyFile)} relay=${quote(relay)}\n"

## For `system.keys`.
let makeKey = "wg genkey"
let showKey = 'key=$(wg pubkey <"$1"); echo "wireguard $key"'
