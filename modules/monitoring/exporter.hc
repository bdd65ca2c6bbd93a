# A monitored host: node_exporter, and who may read it.

import "../lib/address.hc" as address
import "../lib/reach.hc" as reach
import "../lib/tailnet.hc" as tailnet

## Runs node_exporter, with metrics of pools, disks and backups. Every monitoring server of the fleet scrapes it.
option monitoring.enable: bool = config.monitoring.server.enable

## The network on which servers scrape this host: "tailscale", or an entry of `wireguard.networks`.
option monitoring.network: string?

## The name or address at which they do.
option monitoring.address: string = reach.addressOn(config.monitoring.network)

## The port of node_exporter.
option monitoring.port: int(1..65535) = 9100

## The addresses and subnets that may read the metrics; by default those of `monitoring.network`, or else all.
option monitoring.allowFrom: set<string> =
  if config.monitoring.network == "tailscale" then ["100.64.0.0/10", "fd7a:115c:a1e0::/48"]
  else if reach.isWireguard(config.monitoring.network) then [config.wireguard.networks[config.monitoring.network].subnet]
  else []

let servers = [name for name, peer in fleet where peer.monitoring.server.enable]

let me = config.host.stem
let scrapers = [server for server in servers where server != me && !(me in fleet[server].monitoring.server.exclude)]

# A server that no other scrapes keeps its metrics to itself. Any other host may have a Prometheus outside the fleet.
let isPrivate = config.monitoring.server.enable && len(scrapers) == 0 && !isSet(config.monitoring.allowFrom)

when config.monitoring.enable {
  # The systemd collector asks over D-Bus.
  system.packages = ["prometheus-node-exporter", "prometheus-node-exporter-collectors", "smartmontools", "dbus"]
  # The packages would make it, but with an id that could differ between generations.
  users.prometheus.system = default true

  # Debian's own pattern leaves mounts out, and so would hide a failed one.
  system.files."/etc/default/prometheus-node-exporter" {
    text = "ARGS=\"--web.listen-address=${if isPrivate then "127.0.0.1" else ""}:${config.monitoring.port}"
      + " --collector.systemd.unit-exclude=.+[.](device|scope|slice|target)\"\n"
    restart = ["prometheus-node-exporter"]
  }
  systemd.services.prometheus-node-exporter.enable = default true

  # Debian starts it only where there is a SATA or SCSI disk.
  systemd.timers.prometheus-node-exporter-smartmon {
    enable = default true
    unit.ConditionPathExistsGlob = default "|/dev/nvme*"
  }

  when !isPrivate {
    firewall.rules.node-exporter {
      tcp = [config.monitoring.port]
      interface = default reach.linkOn(config.monitoring.network)
      from = [source for source in config.monitoring.allowFrom where address.isIpOrCidr(source)]
    }
    # This holds without the firewall too.
    when len(config.monitoring.allowFrom) > 0 {
      systemd.services.prometheus-node-exporter.service {
        IPAddressDeny = "any"
        IPAddressAllow = join(["localhost"] + config.monitoring.allowFrom, " ")
      }
    }
  }

  for source in config.monitoring.allowFrom where isSet(config.monitoring.allowFrom) {
    assert address.isIpOrCidr(source), "${toJson(source)} is neither an IP address nor a subnet"
  }
  when len(scrapers) > 0 {
    assert address.isIp(config.monitoring.address) || matches(config.monitoring.address, '^[A-Za-z0-9_][A-Za-z0-9_.-]*$'),
      "${toJson(config.monitoring.address)} is no host name or IP address; set `monitoring.address` to one, without a port"
  }

  let network = config.monitoring.network
  when network != null {
    let isKnown = network == "tailscale" || reach.isWireguard(network)
    assert isKnown, "`monitoring.network` names ${toJson(network)}, which is neither \"tailscale\" nor in `wireguard.networks`"
    assert network != "tailscale" || config.tailscale.enable, "`monitoring.network = \"tailscale\"` needs `tailscale.enable`"
    for server in scrapers where isKnown {
      assert config.monitoring.network == null || reach.hasJoined(server, network),
        "${server} scrapes ${me} over ${network}, so it needs `${if network == "tailscale" then "tailscale.enable" else "wireguard.networks.${network}"}` too"
    }
  }

  when network == "tailscale" && config.tailscale.enable {
    # Tailscale would go by the machine's hostname, which need not be `host.name`.
    tailscale.hostname = default tailnet.labelOf(config.host.name)
    for server in scrapers where fleet[server].tailscale.enable {
      system.tailnetCallers = [{ host = server, port = config.monitoring.port }]
      assert fleet[server].tailscale.loginServer == config.tailscale.loginServer,
        "${server} scrapes ${me} over the tailnet, but has another `tailscale.loginServer`"
      assert address.isIp(config.monitoring.address) || fleet[server].tailscale.acceptDns,
        "${server} cannot look up ${config.monitoring.address} without `tailscale.acceptDns`; turn that on, or set the `monitoring.address` of ${me} to its tailnet IP address"
    }
  }
} else when config.backup.server.enable && !isSet(config.monitoring.enable) {
  warn !config.backup.server.enable || len(servers) == 0,
    "no alert would tell of an overdue backup on ${me}, since a backup server reports its own replicas; set `monitoring.enable` here"
}
