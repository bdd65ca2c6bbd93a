# Tailscale, from its own repository.

import "../lib/address.hc" as address
import "../lib/shell.hc" as shell
import "../lib/tailnet.hc" as tailnet

## Installs Tailscale and joins the tailnet. Turning it off again neither logs the host out nor removes the package.
option tailscale.enable: bool = false

## An auth key or an OAuth client secret. It is asked for only when the host has to log in.
option tailscale.authKey: secret?

## The tags to ask for, such as "tag:server".
option tailscale.tags: set<string>

## Lets Tailscale answer port 22 on the tailnet address, by the tailnet's policy instead of by keys.
option tailscale.ssh: bool = false

## The host's name in the tailnet; by default its hostname.
option tailscale.hostname: string('^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$')?

## Subnets to route for the tailnet, such as "192.168.1.0/24".
option tailscale.advertiseRoutes: set<string>

## Offers to carry other nodes' internet traffic.
option tailscale.advertiseExitNode: bool = false

## Uses the subnets that other nodes route.
option tailscale.acceptRoutes: bool = false

## Uses the tailnet's DNS settings.
option tailscale.acceptDns: bool = true

## The tailnet address of a node to send internet traffic through. The local network stays reachable.
option tailscale.exitNode: string?

## The control server, for one such as Headscale; by default Tailscale's.
option tailscale.loginServer: string('^https?://[A-Za-z0-9.:/_\[\]-]*[A-Za-z0-9\]]$')?

## The fleet's connections to this host over the tailnet, other than for backups. The generated policy lets them through.
computed option system.tailnetCallers: list<{ host: string, port: int }>

let repository = "https://pkgs.tailscale.com/stable/${config.host.distribution}"

let script(action: string) = shell.call(read("tailscale.sh"), [
  action,
  config.tailscale.loginServer ?? "",
  join(config.tailscale.tags, ","),
  config.tailscale.hostname ?? "",
  join(unique([tailnet.subnet(route) for route in config.tailscale.advertiseRoutes]), ","),
  "${config.tailscale.advertiseExitNode}",
  tailnet.ip(config.tailscale.exitNode ?? ""),
  "${config.tailscale.ssh}",
  "${config.tailscale.acceptRoutes}",
  "${config.tailscale.acceptDns}",
])

when config.tailscale.enable && config.vm.active {
  system.deferred.tailscale { kind = "task", reason = "joining a tailnet needs the outside world" }
} else when config.tailscale.enable {
  apt.sources.tailscale {
    url = default repository
    keyUrl = default "${repository}/${config.host.release}.noarmor.gpg"
  }
  system.keptPackages = ["tailscale"]
  system.state."/var/lib/tailscale".mode = "0700"
  systemd.services.tailscaled.enable = default true
  firewall.rules.tailscale.udp = [41641]

  # tailscaled reads host keys only from /etc/ssh. A declared link would dangle while a generation is made, without /persist.
  when config.tailscale.ssh && config.zfsRoot.enable {
    systemd.dropIns."tailscaled.service".service.ExecStartPre =
      [unitCommand(["/bin/ln", "-sf", config.ssh.hostKey, "/etc/ssh/ssh_host_ed25519_key"])]
  }

  when config.tailscale.advertiseExitNode || len(config.tailscale.advertiseRoutes) > 0 {
    sysctl."net.ipv4.ip_forward" = default 1
    sysctl."net.ipv6.conf.all.forwarding" = default 1
  }

  system.preconditions.tailscale-server {
    test = script("same-server")
    message = "this host is logged in to another control server than `tailscale.loginServer`; reach it outside the tailnet and run `tailscale logout` first"
  }
  when config.tailscale.authKey != null {
    tasks.tailscale-login {
      description = "join the tailnet"
      unless = script("logged-in")
      run = script("login")
      input = config.tailscale.authKey
    }
  }
  system.alwaysShown = ["tailscale-login", "tailscale-settings"]
  tasks.tailscale-settings {
    description = "update Tailscale's settings"
    unless = script("settled")
    run = script("settle")
  }

  warn config.tailscale.authKey != null || !config.tailscale.enable,
    "without `tailscale.authKey`, run `tailscale up` on the host yourself; its settings follow at the next apply"
  assert config.tailscale.exitNode == null || address.isIp(config.tailscale.exitNode),
    "`tailscale.exitNode` takes the node's tailnet address, such as \"100.64.0.7\""
  assert config.tailscale.exitNode == null || !config.tailscale.advertiseExitNode, "a host cannot both use an exit node and be one"
  for tag in config.tailscale.tags {
    assert matches(tag, '^tag:[A-Za-z][A-Za-z0-9-]*$'),
      "${toJson(tag)} is not a tag: write `tag:` and a letter, then letters, digits or hyphens"
  }
  for route in config.tailscale.advertiseRoutes {
    assert address.isCidr(route) && !endsWith(route, "/0"),
      "${toJson(route)} is not a subnet, such as \"192.168.1.0/24\"; for all traffic, set `tailscale.advertiseExitNode`"
    when address.isCidr(route) {
      assert tailnet.isMasked(route), "${route} has bits set beyond its prefix, which Tailscale refuses; write the subnet's first address"
    }
  }
} else {
  warn isSet(config.tailscale.enable) || !isSet(config.tailscale), "these settings have no effect without `tailscale.enable = true`"
}
