// Cases for `promtool test rules`. Time starts at 0, and a series has a sample each minute.

type Series = Record<string, string>;
type Alert = [labels: Record<string, string>, summary: string];

/** `firing` gives, for each moment, all alerts of that name. */
function alertCase(alertname: string, severity: string, series: Series, firing: Record<string, Alert[]>) {
  return {
    name: alertname,
    interval: "1m",
    input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
    alert_rule_test: Object.entries(firing).map(([moment, alerts]) => ({
      eval_time: moment,
      alertname,
      exp_alerts: alerts.map(([labels, summary]) => ({
        exp_labels: { severity, ...labels },
        exp_annotations: { summary },
      })),
    })),
  };
}

const day = 86400;
const always = (value: number) => `${value}+0x120`;
const ofPool = (metric: string, pool: string) => `hostc_pool_${metric}{instance="nas",pool="${pool}"}`;
const onPool = (pool: string, text: string): Alert => [{ instance: "nas", pool }, `the pool ${pool} on nas ${text}`];

const fill = Object.fromEntries(
  [80, 81, 90, 91].flatMap((used) => [
    [ofPool("allocated_bytes", `p${used}`), always(used)],
    [ofPool("size_bytes", `p${used}`), always(100)],
  ]),
);
const full = (used: number) => onPool(`p${used}`, `is ${used}% full`);

const unit = (name: string, state: string) =>
  `node_systemd_unit_state{instance="web",name=${JSON.stringify(name)},state="${state}"}`;

const disk = (name: string, type: string, enabled: number, healthy: number) => ({
  [`smartmon_device_smart_enabled{instance="nas",disk="${name}",type="${type}"}`]: always(enabled),
  [`smartmon_device_smart_healthy{instance="nas",disk="${name}",type="${type}"}`]: always(healthy),
});
const failing = (name: string, type: string): Alert => [
  { instance: "nas", disk: name, type },
  `${name} on nas fails its SMART health check`,
];

const reporting = (host: string, { up = 1, written = "0+60x120", errors = 0, systemd = 1 }) => ({
  [`up{job="node",instance="${host}"}`]: always(up),
  [`hostc_metrics_timestamp_seconds{job="node",instance="${host}"}`]: written,
  [`hostc_metrics_errors{job="node",instance="${host}"}`]: always(errors),
  [`node_scrape_collector_success{job="node",instance="${host}",collector="systemd"}`]: always(systemd),
});
const silent = (instance: string): Alert => [
  { job: "node", instance },
  `${instance} does not report all of its pools, backups and units; see the journals of hostc-metrics and prometheus-node-exporter`,
];

const updates = {
  'hostc_update_failed{instance="web"}': always(1),
  'hostc_update_failed{instance="nas"}': always(0),
  'hostc_update_deadline_timestamp_seconds{instance="web"}': always(600),
  'hostc_update_deadline_timestamp_seconds{instance="nas"}': always(600),
};

const targets = {
  'up{job="node",instance="web"}': "1 0 0 0 1",
  'up{job="node",instance="blip"}': "1 0 0 1 1",
  'up{job="node",instance="gone"}': "0",
  'up{job="old",instance="gone"}': "0",
  'up{job="app",instance="web:1"}': "1 0 0 0 1",
};

/** The server under test must ignore this unit. */
export const ignoredUnit = "mnt-a\\x2db.mount";

export const alertCases = [
  alertCase("HostDown", "critical", targets, {
    "2m": [],
    "3m": [[{ job: "node", instance: "web" }, "web does not answer"]],
    "4m": [],
  }),
  alertCase("TargetDown", "warning", targets, {
    "3m": [[{ job: "app", instance: "web:1" }, "app at web:1 does not answer"]],
  }),
  alertCase(
    "UnitFailed",
    "warning",
    {
      [unit("a.service", "failed")]: always(1),
      [unit("b.service", "failed")]: always(0),
      [unit("b.service", "active")]: always(1),
      [unit("openipmi.service", "failed")]: always(1),
      [unit(ignoredUnit, "failed")]: always(1),
    },
    { "1m": [[{ instance: "web", name: "a.service", state: "failed" }, "a.service on web has failed"]] },
  ),
  alertCase(
    "PoolNotOnline",
    "critical",
    { [ofPool("online", "p")]: "1 0" },
    { "0m": [], "1m": [onPool("p", "is not online")] },
  ),
  alertCase(
    "PoolDamaged",
    "critical",
    { [ofPool("data_errors", "p")]: "0 2" },
    { "0m": [], "1m": [onPool("p", "has data errors")] },
  ),
  alertCase("PoolFilling", "warning", fill, { "5m": [full(81), full(90), full(91)] }),
  alertCase("PoolFull", "critical", fill, { "5m": [full(91)] }),
  alertCase(
    "ScrubOverdue",
    "warning",
    {
      [ofPool("scrub_timestamp_seconds", "late")]: always(-35 * day - 1800),
      [ofPool("scrubbing", "late")]: always(0),
      [ofPool("scrub_timestamp_seconds", "recent")]: always(-34 * day),
      [ofPool("scrub_timestamp_seconds", "busy")]: always(-36 * day),
      [ofPool("scrubbing", "busy")]: always(1),
      [ofPool("scrub_timestamp_seconds", "exempt")]: always(-99 * day),
      [ofPool("scrub_exempt", "exempt")]: always(1),
    },
    { "60m": [], "90m": [onPool("late", "has had no scrub for 35d 2h 0m 0s")] },
  ),
  alertCase(
    "DiskFailing",
    "critical",
    {
      ...disk("good", "sat", 1, 1),
      ...disk("bad", "sat", 1, 0),
      ...disk("mute", "scsi", 0, 0),
      ...disk("worn", "nvme", 0, 0),
    },
    { "1m": [failing("bad", "sat"), failing("worn", "nvme")] },
  ),
  alertCase(
    "BackupOverdue",
    "critical",
    {
      'hostc_backup_deadline_timestamp_seconds{instance="nas",source="web",dataset="z/hourly"}': "590+0x19 9000",
      'hostc_backup_deadline_timestamp_seconds{instance="nas",source="web",dataset="z/weekly"}': always(7 * day),
    },
    {
      "9m": [],
      "15m": [
        [{ instance: "nas", source: "web", dataset: "z/hourly" }, "the backup of web:z/hourly to nas is overdue"],
      ],
      "20m": [],
    },
  ),
  alertCase("UpdateFailed", "warning", updates, {
    "1m": [[{ instance: "web" }, "the automatic update of web has failed"]],
  }),
  alertCase("UpdateOverdue", "warning", updates, {
    "14m": [],
    "17m": [[{ instance: "nas" }, "the automatic update of nas is overdue"]],
  }),
  alertCase(
    "MetricsMissing",
    "warning",
    {
      ...reporting("fine", {}),
      ...reporting("down", { up: 0, written: always(0) }),
      ...reporting("stale", { written: always(0) }),
      ...reporting("erring", { errors: 1 }),
      ...reporting("busless", { systemd: 0 }),
      'up{job="node",instance="never"}': always(1),
    },
    { "9m": ["erring", "busless", "never"].map(silent), "15m": ["erring", "busless", "never", "stale"].map(silent) },
  ),
];
