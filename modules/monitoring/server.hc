# Prometheus, scraping every monitored host of the fleet.

import "../lib/address.hc" as address
import "../lib/reach.hc" as reach
import "probes.hc" as probes

## Runs Prometheus and Alertmanager, for every host of the fleet that has `monitoring.enable`.
option monitoring.server.enable: bool = false

## Hosts that this server does not scrape.
option monitoring.server.exclude: set<string>

## How long samples are kept.
option monitoring.server.retention: duration = 30d

## The port of Prometheus.
option monitoring.server.port: int(1..65535) = 9090

## Lets other machines reach Prometheus, which asks for no password. Otherwise it listens on loopback only.
## `monitoring.network` and `monitoring.allowFrom` limit who can.
option monitoring.server.expose: bool = false

## More to scrape, by the name of the job.
option monitoring.server.jobs: map<{
  ## Each as HOST:PORT.
  targets: set<string('^([A-Za-z0-9_][A-Za-z0-9_.-]*|\[[0-9A-Fa-f:.]+\]):[0-9]{1,5}$')>,
  ## Where they serve their metrics.
  path: path = "/metrics",
}>

let me = config.host.stem
let monitored = [name for name, peer in fleet where peer.monitoring.enable]

let targetOf(host: string) =
  address.withPort(if host == me then "127.0.0.1" else fleet[host].monitoring.address, fleet[host].monitoring.port)

let nodes = {
  job_name = "node",
  metrics_path = "/metrics",
  static_configs = [
    { targets = [targetOf(host)], labels = { instance = host } }
    for host in monitored where !(host in config.monitoring.server.exclude)
  ],
}

let jobs = [
  { job_name = name, metrics_path = job.path, static_configs = [{ targets = [target], labels = { instance = target } } for target in job.targets] }
  for name, job in config.monitoring.server.jobs
]

let configuration = toYaml({
  global = { scrape_interval = "15s", evaluation_interval = "15s" },
  rule_files = ["/etc/prometheus/rules/*.yml"],
  alerting = { alertmanagers = [{ static_configs = [{ targets = ["127.0.0.1:${config.monitoring.server.alertmanagerPort}"] }] }] },
  scrape_configs = [nodes] + jobs + probes.jobs,
})

when config.monitoring.server.enable {
  let port = config.monitoring.server.port
  let expose = config.monitoring.server.expose

  # It brings promtool, itself or as a dependency.
  system.packages = ["prometheus"]
  users.prometheus.system = default true
  system.state."/var/lib/prometheus/metrics2".owner = "prometheus"
  system.files."/etc/default/prometheus" {
    text = "ARGS=\"--web.listen-address=${if expose then "" else "127.0.0.1"}:${port}"
      + " --storage.tsdb.retention.time=${config.monitoring.server.retention}s\"\n"
    restart = ["prometheus"]
  }
  system.files."/etc/prometheus/prometheus.yml" {
    text = configuration
    validate = ["/usr/bin/promtool", "check", "config", "--syntax-only"]
    reload = ["prometheus"]
  }
  systemd.services.prometheus.enable = default true

  when expose {
    let sources = [source for source in config.monitoring.allowFrom where address.isIpOrCidr(source)]
    firewall.rules.prometheus { tcp = [port], interface = default reach.linkOn(config.monitoring.network), from = sources }
    warn !config.monitoring.server.expose || config.firewall.enable || len(sources) == 0,
      "without `firewall.enable`, Prometheus is exposed to everyone, whatever `monitoring.network` and `monitoring.allowFrom` say"
  }

  assert config.monitoring.server.retention >= 1h, "`monitoring.server.retention` must be at least an hour"
  assert len(unique([port, config.monitoring.server.alertmanagerPort, config.monitoring.port])) == 3,
    "Prometheus, Alertmanager and node_exporter each need a port of their own"
  for host in config.monitoring.server.exclude {
    assert host in fleet, "`monitoring.server.exclude` names ${host}, which is no host of this fleet"
  }
  for name, job in config.monitoring.server.jobs {
    assert matches(name, '^[A-Za-z0-9_.-]+$'), "the job name ${toJson(name)} may hold only letters, digits and _ . -"
    assert name != "node", "the job `node` is the fleet's hosts; give this one another name"
    assert len(job.targets) > 0, "the job ${name} has no `targets`"
  }
} else {
  warn isSet(config.monitoring.server.enable) || !isSet(config.monitoring.server),
    "these settings have no effect without `monitoring.server.enable = true`"
}
