# Scrubs and trims on a schedule, and a limit on ZFS's cache.

import "../lib/shell.hc" as shell
import "ids.hc" as ids
import "pools.hc" as pools

## The most memory that ZFS's cache, the ARC, may take: at least 64MiB, or a share of the machine's memory.
option zfs.arcMax: (size | percent)?

let prefixOf(action: string) = "hostc-${action}-"
let unitOf(action: string, pool: string) = prefixOf(action) + ids.slug(pool)

## The name of each pool's scrub timer and service.
computed option zfs.scrubUnits: map<string>

for name, pool in config.pools where !pools.isAdopted(name) {
  zfs.scrubUnits."${name}" = unitOf("scrub", name)

  # Where cron is installed, zfsutils-linux scrubs and trims every pool that these properties do not exempt.
  let properties = ["org.debian:periodic-scrub", "org.debian:periodic-trim"]
  let exempt(action: string) = shell.call(read("exempt-pool.sh"), [action, name] + properties)
  tasks."maintenance-${name}" {
    description = "take ${name} out of Debian's cron job"
    unless = exempt("check")
    run = exempt("apply")
    undo = exempt("undo")
    verify = false
  }
  for property in properties where name in config.datasets && property in config.datasets[name].properties {
    assert config.datasets[name].properties[property] in ["disable"],
      "hostc's timers replace Debian's cron job, so ${property} must be \"disable\"; use `pools.${name}.scrub` and `.trim`"
  }

  for action in ["scrub", "trim"] {
    let schedule = if action == "scrub" then pool.scrub else pool.trim
    let unit = unitOf(action, name)
    let description = "${if action == "scrub" then "Scrub" else "Trim"} the ZFS pool ${name}"
    when schedule != null {
      system.files."/usr/libexec/hostc/maintain-pool" { text = read("maintain-pool.sh"), mode = "0755" }
      systemd.services."${unit}" {
        description = description
        command = ["/usr/libexec/hostc/maintain-pool", action, name]
        after = ["zfs.target"]
        startOnApply = false
        restartOnChange = false
        service.Type = "oneshot"
      }
      systemd.timers."${unit}" { description = description, onCalendar = schedule, persistent = true }

      # systemd measures a new schedule from the last run, and would at once make up for one that seems missed.
      system.files."/etc/hostc/schedules/${unit}" { text = "${schedule}\n", tasks = [unit], restart = ["${unit}.timer"] }
      tasks."${unit}" {
        description = "count the schedule from now"
        stage = "files"
        run = shell.call(read("reset-timer.sh"), ["${unit}.timer"])
      }
    }
  }
}

when config.zfs.arcMax != null {
  let limit = "${config.zfs.arcMax}"
  assert len(config.pools) > 0, "`zfs.arcMax` needs ZFS, and this host declares no pool"
  when endsWith(limit, "%") {
    assert matches(limit, '^[1-9][0-9]?%$'), "`zfs.arcMax` must be a whole percentage from 1% to 99%, not ${limit}"
  } else {
    assert toInt(limit) >= 64 * 1024 * 1024, "`zfs.arcMax` must be at least 64MiB; ZFS ignores a lower limit"
  }

  # A unit rather than a module option, which an initramfs that loads ZFS would not see. Stopping it lifts the limit.
  system.files."/usr/libexec/hostc/arc-limit" { text = read("arc-limit.sh"), mode = "0755" }
  systemd.services.hostc-arc-limit {
    description = "Limit the ZFS cache"
    command = ["/usr/libexec/hostc/arc-limit", "set", limit]
    wantedBy = ["zfs.target"]
    wants = ["zfs-load-module.service"]
    after = ["zfs-load-module.service"]
    service { Type = "oneshot", RemainAfterExit = true, ExecStopPost = "/usr/libexec/hostc/arc-limit restore" }
  }
}
