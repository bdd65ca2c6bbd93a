# zrepl's snapshots of what a host offers, and what stays of them. The counts are those of sanoid's templates.

import "../sanoid.hc" as snapshots

let prefix = "zrepl_"

let everything = [{ type = "regex", regex = ".*" }]

let spans(kept: { frequently: int, hourly: int, daily: int, weekly: int, monthly: int, yearly: int }) = [
  each for each in [
    { count = kept.frequently, span = "15m" },
    { count = kept.hourly, span = "1h" },
    { count = kept.daily, span = "1d" },
    { count = kept.weekly, span = "7d" },
    { count = kept.monthly, span = "31d" },
    { count = kept.yearly, span = "366d" },
  ] where each.count > 0
]

let grid(row: list<{ count: int, span: string }>) = join(["${each.count}x${each.span}" for each in row], " | ")

# A grid keeps the oldest of each span, so it would drop the newest snapshot of all.
let thinned(row: list<{ count: int, span: string }>) = [
  { type = "regex", regex = "^${prefix}", negate = true },
  { type = "last_n", count = 1, regex = "^${prefix}" },
  { type = "grid", grid = grid(row), regex = "^${prefix}" } where len(row) > 0,
]

let onServer(server: string) = thinned(spans(fleet[server].backup.server.retention + { frequently = 0 }))

when config.backup.engine == "zrepl" {
  for name, kept in config.sanoid.templates {
    let row = spans({
      frequently = kept.frequently,
      hourly = kept.hourly,
      daily = kept.daily,
      weekly = kept.weekly,
      monthly = kept.monthly,
      yearly = kept.yearly,
    })
    let datasets = [dataset for dataset in config.backup.datasets where snapshots.templateOf(dataset) == name]
    when len(datasets) > 0 && kept.autosnap && len(row) > 0 {
      zrepl.jobs."snap-${name}" {
        type = "snap"
        for dataset in datasets { filesystems."${dataset}" = true }
        snapshotting { type = "periodic", prefix = prefix, interval = default row[0].span }
        pruning.keep = if kept.autoprune then thinned(row) else everything
      }
    }
  }
}
