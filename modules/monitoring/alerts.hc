# The alerting rules of a monitoring server.

## Alerts by name. The built-in ones are here too, so any field of theirs can be overridden.
option monitoring.server.alerts: map<{
  ## False turns the alert off.
  enable: bool = true,
  ## A PromQL query. Each series that it gives is an alert.
  expr: string,
  ## How long a series must last before it alerts.
  wait: duration = 0s,
  ## The label `severity`.
  severity: "warning" | "critical" = "warning",
  ## What is wrong, as a template of Prometheus, in which `{{ $labels.instance }}` is the host.
  summary: string = key,
}>

## Units whose failure raises no alert, by their full name. openipmi.service is among them.
option monitoring.server.ignoredUnits: set<string('^[A-Za-z0-9:_.@\\-]+\.[a-z]+$')>

let used = "hostc_pool_allocated_bytes / hostc_pool_size_bytes"
let pool = "the pool {{ $labels.pool }} on {{ $labels.instance }}"
let notIgnored = join([",name!=${toJson(unit)}" for unit in config.monitoring.server.ignoredUnits], "")

# A target that went with a restart of Prometheus, as those of Debian's own config do, lingers in `up` for five minutes.
let up(jobs: string) = "last_over_time(up{${jobs}}[1m])"

let builtIn = {
  HostDown = {
    expr = up('job="node"') + " == 0",
    wait = 2m,
    severity = "critical",
    summary = "{{ $labels.instance }} does not answer",
  },
  TargetDown = {
    expr = up('job!="node"') + " == 0",
    wait = 2m,
    severity = "warning",
    summary = "{{ $labels.job }} at {{ $labels.instance }} does not answer",
  },
  UnitFailed = {
    expr = "node_systemd_unit_state{state=\"failed\"${notIgnored}} == 1",
    wait = 1m,
    severity = "warning",
    summary = "{{ $labels.name }} on {{ $labels.instance }} has failed",
  },
  PoolNotOnline = { expr = "hostc_pool_online == 0", wait = 0s, severity = "critical", summary = "${pool} is not online" },
  PoolDamaged = { expr = "hostc_pool_data_errors > 0", wait = 0s, severity = "critical", summary = "${pool} has data errors" },
  PoolFilling = {
    expr = "${used} > 0.8",
    wait = 5m,
    severity = "warning",
    summary = "${pool} is {{ $value | humanizePercentage }} full",
  },
  PoolFull = {
    expr = "${used} > 0.9",
    wait = 5m,
    severity = "critical",
    summary = "${pool} is {{ $value | humanizePercentage }} full",
  },
  # Monthly scrubs start up to 35 days apart, and an hour more when the clocks go back.
  ScrubOverdue = {
    expr = "time() - hostc_pool_scrub_timestamp_seconds > 35 * 86400 unless hostc_pool_scrubbing == 1 unless hostc_pool_scrub_exempt",
    wait = 90m,
    severity = "warning",
    summary = "${pool} has had no scrub for {{ $value | humanizeDuration }}",
  },
  # smartmon.sh also calls a disk unhealthy that has no SMART, and does not see that an NVMe disk has it.
  DiskFailing = {
    expr = 'smartmon_device_smart_healthy == 0 and (smartmon_device_smart_enabled == 1 or smartmon_device_smart_enabled{type="nvme"})',
    wait = 0s,
    severity = "critical",
    summary = "{{ $labels.disk }} on {{ $labels.instance }} fails its SMART health check",
  },
  BackupOverdue = {
    expr = "time() > hostc_backup_deadline_timestamp_seconds",
    wait = 5m,
    severity = "critical",
    summary = "the backup of {{ $labels.source }}:{{ $labels.dataset }} to {{ $labels.instance }} is overdue",
  },
  UpdateFailed = {
    expr = "hostc_update_failed == 1",
    wait = 0s,
    severity = "warning",
    summary = "the automatic update of {{ $labels.instance }} has failed",
  },
  UpdateOverdue = {
    expr = "time() > hostc_update_deadline_timestamp_seconds unless hostc_update_failed == 1",
    wait = 5m,
    severity = "warning",
    summary = "the automatic update of {{ $labels.instance }} is overdue",
  },
  # Without this, a host whose metrics have stopped would look healthy.
  MetricsMissing = {
    expr = up('job="node"') + ' == 1 unless (time() - hostc_metrics_timestamp_seconds < 600 and hostc_metrics_errors == 0'
      + ' and on (instance) node_scrape_collector_success{collector="systemd"} == 1)',
    wait = 5m,
    severity = "warning",
    summary = "{{ $labels.instance }} does not report all of its pools, backups and units; see the journals of hostc-metrics and prometheus-node-exporter",
  },
}

let rules = [
  {
    alert = name,
    expr = alert.expr,
    "for" = "${alert.wait}s",
    labels = { severity = alert.severity },
    annotations = { summary = alert.summary },
  }
  for name, alert in config.monitoring.server.alerts where alert.enable
]

when config.monitoring.server.enable {
  # The collectors' package recommends it, and it fails on every machine that has no BMC.
  monitoring.server.ignoredUnits = ["openipmi.service"]
  for name, alert in builtIn {
    monitoring.server.alerts."${name}" {
      expr = default alert.expr
      wait = default alert.wait
      severity = default alert.severity
      summary = default alert.summary
    }
  }

  system.files."/etc/prometheus/rules/hostc.yml" {
    text = toYaml({ groups = [{ name = "hostc", rules = rules }] })
    validate = ["/usr/bin/promtool", "check", "rules"]
    reload = ["prometheus"]
  }

  for name, alert in config.monitoring.server.alerts {
    assert matches(name, '^[A-Za-z_][A-Za-z0-9_]*$'),
      "the alert name ${toJson(name)} may hold only letters, digits and _, and not start with a digit"
    assert trim(alert.expr) != "", "the alert ${name} has an empty `expr`"
    assert alert.wait >= 0s, "the `wait` of the alert ${name} is negative"
  }
}
