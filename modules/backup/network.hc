# How backup peers reach a host.

import "../lib/address.hc" as address
import "../lib/reach.hc" as reach
import "../lib/tailnet.hc" as tailnet
import "rule.hc" as rule

## The network on which peers reach this host for backups: "tailscale", or an entry of `wireguard.networks`.
option backup.network: string?

## The name or address by which other hosts reach this one for backups.
option backup.address: string = reach.addressOn(config.backup.network)

## The SSH port that they use.
option backup.port: port =
  if config.backup.overTailnet then config.backup.tailnetPort
  else if reach.isWireguard(config.backup.network) then config.ssh.port
  else config.host.port ?? config.ssh.port

## The port of sshd for backups over the tailnet: `ssh.port`, or a second one where Tailscale SSH has taken that.
option backup.tailnetPort: port = if config.tailscale.ssh && config.ssh.port == 22 then 2022 else config.ssh.port

## Whether `backup.address` leads over the tailnet, as far as the configuration tells.
computed option backup.overTailnet: bool = config.tailscale.enable && (
  config.backup.network == "tailscale"
  || lower(config.backup.address) == reach.tailnetName
  || tailnet.isTailnetAddress(config.backup.address)
)

let me = config.host.stem
let pullsHere(edges: list<BackupEdge>) = any([edge.from == me && edge.mode == "pull" for edge in edges])

# The hosts that log in here. As in source.hc, only a server looks at more than the servers.
let visitors = unique(
  (if len(config.backup.datasets) == 0 then [] else [server for server in rule.servers where pullsHere(rule.edgesOf(server, me))])
  + (if !config.backup.server.enable then [] else
    [server for server in rule.servers where rule.relayOf(server) == me && pullsHere(fleet[server].backup.server.edges)]
    + [edge.from for edge in config.backup.server.edges where edge.mode == "push"])
)

when config.backup.network != null && config.backup.network != "tailscale" {
  let network = config.backup.network
  assert reach.isWireguard(config.backup.network),
    "`backup.network` names ${toJson(network)}, which is neither \"tailscale\" nor in `wireguard.networks`"
  for peer in visitors where reach.isWireguard(network) {
    assert config.backup.network == null || reach.hasJoined(peer, network),
      "${peer} logs in to ${me} for backups over ${network}, so it needs `wireguard.networks.${network}` too"
  }
}

when config.backup.network == "tailscale" {
  assert config.tailscale.enable, "`backup.network = \"tailscale\"` needs `tailscale.enable`"

  # Tailscale would go by the machine's hostname, which need not be `host.name`.
  when config.tailscale.enable { tailscale.hostname = default tailnet.labelOf(config.host.name) }

  for peer in visitors {
    assert config.backup.network == null || fleet[peer].tailscale.enable,
      "${peer} logs in to ${me} for backups over the tailnet, so it needs `tailscale.enable` too"
    when fleet[peer].tailscale.enable {
      assert fleet[peer].tailscale.loginServer == config.tailscale.loginServer,
        "${peer} logs in to ${me} for backups over the tailnet, but has another `tailscale.loginServer`"
      assert address.isIp(config.backup.address) || fleet[peer].tailscale.acceptDns,
        "${peer} cannot look up ${config.backup.address} without `tailscale.acceptDns`; turn that on, or set the `backup.address` of ${me} to its tailnet IP address"
    }
  }
}

# Tailscale SSH reads no authorized_keys, and serves sftp and forwarding without the login shell. So backups avoid it.
when config.tailscale.enable && (config.tailscale.ssh || config.backup.tailnetPort != config.ssh.port) && len(visitors) > 0 {
  let port = config.backup.tailnetPort
  assert !config.tailscale.ssh || (if config.backup.overTailnet then config.backup.port else port) != 22,
    "Tailscale SSH answers port 22 of ${me} on the tailnet, and would not hold backup keys to their commands; leave the backup port unset, or choose another"
  when port != config.ssh.port && !(port in [22, config.host.port]) {
    ssh.extraPorts = [port]
    ssh.match."LocalPort ${port}".AllowUsers = default "hostc-send-* hostc-recv-* hostc-zrep-*"
  }
}
