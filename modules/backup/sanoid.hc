# Snapshots and their pruning, by sanoid.

import "../adopted.hc" as adoption
import "../storage/names.hc" as names

## How many snapshots of each period to keep. Template `default` keeps 8 hourly, 1 daily, 1 monthly and 1 yearly.
option sanoid.templates: map<{
  ## Snapshots taken every 15 minutes.
  frequently: int(0..100000) = 0,
  ## Hourly snapshots.
  hourly: int(0..100000) = if key == "default" then 8 else 0,
  ## Daily snapshots.
  daily: int(0..100000) = if key == "default" then 1 else 0,
  ## Weekly snapshots.
  weekly: int(0..100000) = 0,
  ## Monthly snapshots.
  monthly: int(0..100000) = if key == "default" then 1 else 0,
  ## Yearly snapshots.
  yearly: int(0..100000) = if key == "default" then 1 else 0,
  ## Takes snapshots.
  autosnap: bool = true,
  ## Destroys sanoid's own snapshots beyond these counts.
  autoprune: bool = true,
  ## Other keys of sanoid.conf, such as `daily_hour` or `pre_snapshot_script`. As in sanoid, those of template `default`
  ## hold for every dataset, and a dataset beneath a recursive one inherits those that its own template does not set.
  settings: map<string | int | bool>,
}>

sanoid.templates.default {}

## How sanoid treats a dataset.
type SanoidSection = {
  ## An entry of `sanoid.templates`.
  template: string = "default",
  ## Covers the descendants too, except those that are named themselves.
  recursive: bool = false,
  ## With `recursive`: snapshots the whole tree at one instant, as sanoid's `recursive = zfs`. No descendant can opt out.
  atomic: bool = false,
  ## With `recursive`: covers the descendants, and not the dataset itself.
  childrenOnly: bool = false,
  ## Keeps a recursive section above this one from reaching its descendants.
  skipChildren: bool = false,
}

## The datasets to snapshot.
option sanoid.datasets: map<SanoidSection>

## What features ask for. `sanoid.datasets` overrides it.
option sanoid.implied: map<SanoidSection>

let named = config.sanoid.datasets
let templates = config.sanoid.templates

let sectionOf(name: string) = if name in named then named[name] else config.sanoid.implied[name]
let isSection(name: string) = name in named || name in config.sanoid.implied

# The dataset itself if the user names it, or else the nearest section above it that reaches down to it.
let governors(name: string) = [
  other for other in names.lineage(name)
  where if other == name then name in named else isSection(other) && (sectionOf(other).recursive || sectionOf(other).skipChildren)
]
let governorOf(name: string) =
  let nearest = slice(governors(name), -1, 1000)?.[0] in
  if nearest == null || sectionOf(nearest).skipChildren then name else nearest

## The template that applies to a dataset which some section covers.
let templateOf(name: string) = sectionOf(governorOf(name)).template

# zrepl follows the template itself. sanoid keeps the section only where a recursive one is in play.
let isZrepls(name: string) = config.backup.engine == "zrepl" && name in config.backup.datasets
  && !any([isSection(other) && sectionOf(other).recursive for other in names.lineage(name)])

# Sorted, since a recursive parent overwrites the sections before it.
let sections = sort(unique([name for name in keys(named) where !isZrepls(name)] + [
  name for name, section in config.sanoid.implied where (section.recursive || governorOf(name) == name) && !isZrepls(name)
]))

let isReplica(name: string) =
  any([other in config.storage.replicaRoots || other in config.storage.replicas for other in names.lineage(name)])

# sanoid never goes below a period's count. So at least one of each saves the newest snapshot that a replica
# received, whichever its period: the next send builds on it.
let floors(name: string) =
  let kept = templates?.[sectionOf(name).template] in
  if kept == null || !isReplica(name) then []
  else [period for period in ["frequently", "hourly", "daily", "weekly", "monthly", "yearly"] where kept[period] == 0]

let configuration = template("sanoid.conf.hbs", {
  templates = [kept + { name = name } for name, kept in templates],
  sections = [sectionOf(name) + { name = name, floors = floors(name) } for name in sections],
})

let otherKeys = '^((pre_|post_|force_post_)snapshot_script|(pre_)?pruning_script|script_timeout|no_inconsistent_snapshot'
  + '|frequent_period|prune_defer|hourly_min|(daily|weekly|monthly|yearly)_(hour|min)|weekly_wday|(monthly|yearly)_mday|yearly_mon'
  + '|monitor|(monitor_dont|frequently|hourly|daily|weekly|monthly|yearly|capacity)_(warn|crit))$'

when len(sections) > 0 {
  when config.adopted.machine != null { adopted.now.sanoid = adoption.fingerprint(configuration) }
  when !adoption.holds("sanoid", configuration) {
    system.packages = ["sanoid"]
    system.alwaysShown = ["/etc/sanoid/sanoid.conf"]
    system.files."/etc/sanoid/sanoid.conf".text = configuration
    systemd.timers.sanoid.enable = default true
  }

  for name in keys(templates) {
    assert matches(name, '^[A-Za-z0-9_-]+$'), "the template name ${toJson(name)} may hold only letters, digits, _ and -"
    for setting, value in templates[name].settings {
      assert matches(setting, otherKeys), "sanoid would stop at `${setting}`, which is not one of its keys for times, hooks and monitoring"
      assert matches("${value}", '^(?!<<)[^\x00-\x08\x0a-\x1f]*$'), "the value of ${setting} must be one line"
      assert setting != "pre_pruning_script" || config.host.release != "bookworm" || config.adopted.machine != null,
        "the sanoid of Debian 12 would stop at `pre_pruning_script`"
    }
  }
  for name in sections {
    assert !startsWith(name, "template"), "sanoid skips ${name}, as it does every name that starts with `template`"
  }
}

for name, section in named {
  assert names.isDataset(name), "${toJson(name)} in `sanoid.datasets` cannot name a dataset"
  assert names.poolOf(name) in config.pools,
    "sanoid cannot snapshot ${name}: the pool ${names.poolOf(name)} is not declared"
  assert section.template in templates,
    "no sanoid template `${section.template}`; there are: ${join(keys(templates), ", ")}"
  assert section.recursive || !(section.atomic || section.childrenOnly), "`atomic` and `childrenOnly` need `recursive = true`"
  assert !(section.recursive && section.skipChildren), "${name} cannot both cover and skip its children"
  assert !(section.childrenOnly && name in config.backup.datasets), "${name} is offered for backup, but `childrenOnly` gives it no snapshots"
  when section.atomic {
    assert !any([names.isWithin(other, name) for other in config.storage.replicaRoots]) && !any([names.isWithin(other, name) for other in config.storage.replicas]),
      "an atomic snapshot of ${name} would reach the replicas beneath it, and stop their replication"
  }
  assert !(section.recursive && contains(name, " ")), "sanoid cannot recurse into `${name}`, whose name has a space"
  assert !(config.zfsRoot.enable && (names.isWithin(name, "zroot/system") || (name == "zroot" && section.recursive))),
    "sanoid must stay off zroot/system, which holds the generations; name zroot/keep and zroot/save instead"
  when section.template in templates && isReplica(name) {
    assert !templates[section.template].autosnap,
      "${name} holds replicas, and a snapshot taken there would stop replication; use a template with `autosnap = false`"
  }
}
