# The private networks over which one host may reach another: "tailscale", or an entry of `wireguard.networks`.

import "../wireguard/mesh.hc" as mesh
import "tailnet.hc" as tailnet

let tailnetName = lower(config.tailscale.hostname ?? tailnet.labelOf(config.host.name))

let isWireguard(network: string?) = network != null && network in config.wireguard.networks

## This host's name or address there; without a network, the one that hostc uses.
let addressOn(network: string?) =
  if network == "tailscale" then tailnetName
  else if isWireguard(network) then config.wireguard.networks[network].ip
  else config.host.address ?? config.host.name

## The link that it arrives on, if that is known.
let linkOn(network: string?) =
  if network == "tailscale" then "tailscale0" else if isWireguard(network) then mesh.linkOf(network) else null

let hasJoined(host: string, network: string) =
  if network == "tailscale" then fleet[host].tailscale.enable else network in fleet[host].wireguard.networks
