import { parseIni } from "./ini.ts";

/** What the meaning of a sanoid.conf depends on, beside the datasets. */
export interface Installation {
  /** Every key that sanoid knows, with the value that it has when left out. */
  defaults: ReadonlyMap<string, string>;
  /** From 2.2 on, the first value of a repeated key counts. */
  settlesRepeats: boolean;
}

/** Those of sanoid 2.2, for a machine that does not have its own yet. */
const stockDefaults = `path= recursive= use_template= process_children_only= skip_children= autosnap=1 autoprune=1
frequently=0 hourly=48 daily=90 weekly=0 monthly=6 yearly=0 frequent_period=15 prune_defer=0
pre_snapshot_script= post_snapshot_script= pre_pruning_script= pruning_script= script_timeout=5
no_inconsistent_snapshot= force_post_snapshot_script= hourly_min=0 daily_hour=23 daily_min=59
weekly_wday=1 weekly_hour=23 weekly_min=30 monthly_mday=1 monthly_hour=0 monthly_min=0
yearly_mon=1 yearly_mday=1 yearly_hour=0 yearly_min=0 monitor=1 monitor_dont_warn=0 monitor_dont_crit=0
frequently_warn=0 frequently_crit=0 hourly_warn=90m hourly_crit=360m daily_warn=28h daily_crit=32h
weekly_warn=0 weekly_crit=0 monthly_warn=32d monthly_crit=40d yearly_warn=0 yearly_crit=0
capacity_warn=80 capacity_crit=95`;

/** Prints sanoid's version on one line, and then its defaults file. Nothing, if sanoid is not there. */
export const describeInstallation = `if program=$(command -v sanoid); then
  grep -m 1 '::VERSION *=' "$program" || echo
  for file in /usr/share/sanoid/sanoid.defaults.conf /etc/sanoid/sanoid.defaults.conf; do
    if [ -f "$file" ]; then cat "$file" && break; fi
  done
fi`;

export function parseInstallation(output: string): Installation {
  const [version = "", ...file] = output.split("\n");
  const own = parseIni(file.join("\n")).get("template_default");
  const pairs = own
    ? [...own].map(([key, [value]]) => [key, value])
    : stockDefaults.split(/\s/).map((pair) => pair.split("="));
  return {
    defaults: new Map(pairs.map(([key = "", value = ""]) => [key, value])),
    settlesRepeats: !/['"](1\.|2\.[01]\.)/.test(version),
  };
}
