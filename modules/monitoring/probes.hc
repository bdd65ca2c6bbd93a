# An uptime probe for each app of the fleet that has a domain, through its proxy, as a visitor would come.

import "../lib/address.hc" as address
import "../proxy/fleet.hc" as wiring
import "../proxy/trust.hc" as trust

## The port of the blackbox exporter, on loopback. A monitoring server runs it where the fleet has apps with a domain.
option monitoring.probePort: int(1..65535) = 9115

let served = [app for app in wiring.published where app.proxy in wiring.proxies]
let apps = [app for app in served where !(app.host in config.monitoring.server.exclude)]

# By the proxy's address, since this host need not use the fleet's name server.
let targetOf(app: { host: string, name: string, domain: string, proxy: string }) =
  let isPlain = fleet[app.proxy].proxy.sites[app.domain].tls == "off" in
  let path = fleet[app.host].apps[app.name].health in
  let proxy = fleet[app.proxy].host.ip ?? (if app.proxy == config.host.stem then "127.0.0.1" else app.domain) in
  {
    targets = ["${if isPlain then "http" else "https"}://${address.withPort(proxy, if isPlain then 80 else 443)}${path ?? "/"}"],
    labels = {
      app = app.name,
      instance = app.host,
      domain = app.domain,
      __param_hostname = app.domain,
      __param_module = if path == null then "answers" else "healthy",
    },
  }

## For Prometheus.
let jobs = [
  {
    job_name = "hostc-apps",
    metrics_path = "/probe",
    static_configs = [targetOf(app) for app in apps],
    relabel_configs = [
      { source_labels = ["__address__"], target_label = "__param_target" },
      { target_label = "__address__", replacement = "127.0.0.1:${config.monitoring.probePort}" },
    ],
  } where len(apps) > 0,
]

let moduleFor(codes: list<int>) = { prober = "http", timeout = "9s", http = { valid_status_codes = codes, follow_redirects = false } }
let good = [200, 201, 202, 203, 204, 206, 301, 302, 303, 304, 307, 308]

when config.monitoring.server.enable && len(apps) > 0 {
  let unit = "prometheus-blackbox-exporter"
  let file = "/etc/prometheus/hostc-blackbox.yml"

  system.packages = [unit]
  system.ports = [{ owner = "the blackbox exporter", port = config.monitoring.probePort }]
  system.files."${file}" {
    # An app with no `health` may well want a login at /, or have nothing there.
    text = toYaml({ modules = { healthy = moduleFor(good), answers = moduleFor(good + [400, 401, 403, 404, 405]) } })
    restart = [unit]
  }
  system.files."/etc/default/${unit}" {
    text = "ARGS=\"--config.file=${file} --web.listen-address=127.0.0.1:${config.monitoring.probePort}\"\n"
    restart = [unit]
  }
  systemd.services."${unit}".enable = default true
  # It reads the authorities once.
  for proxy in trust.known where config.proxy.trust { system.files."${trust.fileOf(proxy)}".restart = [unit] }
}

# It is declared without apps too, so that a change to it outlasts the last of them.
when config.monitoring.server.enable {
  monitoring.server.alerts.AppDown {
    enable = default len(apps) > 0
    expr = default 'last_over_time(probe_success{job="hostc-apps"}[1m]) == 0'
    wait = default 2m
    severity = default "critical"
    summary = default "the app {{ $labels.app }} of {{ $labels.instance }} does not answer at {{ $labels.domain }}"
  }
}
