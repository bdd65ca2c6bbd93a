# A data source and a dashboard, for a Grafana on the monitoring server.

## Provisions Grafana with this server's Prometheus and a dashboard of the fleet. Debian has no Grafana, so
## installing it is left to `apt.sources` and `packages`.
option monitoring.grafana.enable: bool = false

let source = { type = "prometheus", uid = "hostc" }
let folder = "/etc/hostc/monitoring/dashboards"

let poolName = "{{instance}}: {{pool}}"
let edgeName = "{{source}}:{{dataset}} to {{instance}}"

# A stat is red from its `limit` on.
let stat(title: string, expr: string, legend: string, unit: string, limit: float) =
  { type = "stat", title = title, expr = expr, legend = legend, unit = unit, limits = [limit] }
let graph(title: string, expr: string, legend: string, unit: string) =
  { type = "timeseries", title = title, expr = expr, legend = legend, unit = unit, limits = [] }

let panels = [
  stat("Hosts down", 'sum(1 - up{job="node"})', "hosts", "none", 1),
  stat("Alerts firing", 'count(ALERTS{alertstate="firing"}) or vector(0)', "alerts", "none", 1),
  stat("Pools not online", "sum(1 - hostc_pool_online)", "pools", "none", 1),
  stat("Time since the last scrub", "time() - hostc_pool_scrub_timestamp_seconds", poolName, "s", 35 * 86400),
  stat("Backups overdue", "sum(time() > bool hostc_backup_deadline_timestamp_seconds)", "backups", "none", 1),
  graph("Age of each replica", "time() - hostc_backup_snapshot_timestamp_seconds", edgeName, "s"),
  graph("Pool space used", "hostc_pool_allocated_bytes / hostc_pool_size_bytes", poolName, "percentunit"),
  graph("Disk temperature", "smartmon_temperature_celsius_raw_value", "{{instance}}: {{disk}}", "celsius"),
  graph("Processor", '1 - avg by (instance) (rate(node_cpu_seconds_total{mode="idle"}[5m]))', "{{instance}}", "percentunit"),
  graph("Memory", "1 - node_memory_MemAvailable_bytes / node_memory_MemTotal_bytes", "{{instance}}", "percentunit"),
]

let dashboard = {
  uid = "hostc-fleet",
  title = "Fleet",
  schemaVersion = 39,
  refresh = "1m",
  time = { from = "now-7d", to = "now" },
  panels = [
    {
      id = i + 1,
      type = panel.type,
      title = panel.title,
      datasource = source,
      gridPos = { x = mod(i, 2) * 12, y = i / 2 * 7, w = 12, h = 7 },
      targets = [{ refId = "A", expr = panel.expr, legendFormat = panel.legend, instant = panel.type == "stat" }],
      fieldConfig.defaults = {
        unit = panel.unit,
        thresholds = {
          mode = "absolute",
          steps = [{ color = "green", value = null }] + [{ color = "red", value = limit } for limit in panel.limits],
        },
      },
    }
    for i, panel in panels
  ],
}

when config.monitoring.grafana.enable {
  assert !config.monitoring.grafana.enable || config.monitoring.server.enable,
    "`monitoring.grafana.enable` needs `monitoring.server.enable` on the same host"
  system.state."/var/lib/grafana" {}
  system.files."${folder}/fleet.json".text = toJson(dashboard) + "\n"
  system.files."/etc/grafana/provisioning/datasources/hostc.yaml" {
    text = toYaml({
      apiVersion = 1,
      datasources = [
        { name = "hostc", type = source.type, uid = source.uid, access = "proxy", url = "http://127.0.0.1:${config.monitoring.server.port}" },
      ],
    })
    restart = ["grafana-server"]
  }
  system.files."/etc/grafana/provisioning/dashboards/hostc.yaml" {
    text = toYaml({ apiVersion = 1, providers = [{ name = "hostc", type = "file", options.path = folder }] })
    restart = ["grafana-server"]
  }
}
