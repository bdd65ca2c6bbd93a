# Updates that a host installs by itself.

import "../backup/ends.hc" as ends
import "../backup/zrepl/daemon.hc" as zrepl
import "../lib/shell.hc" as shell

## Upgrades the host's packages on a schedule, with no controller. With `zfsRoot`, each update is a generation, and one that
## fails `health` or stops a service is undone.
option updates.automatic.enable: bool = false

## When, as a calendar event of systemd.time(7). A run that the host has missed follows its next boot.
option updates.automatic.schedule: string = "03:00"

## Whether the host reboots when that is due: `true` for right after the update, or a calendar event, such as "Sun 04:00".
## A host that would wait for its passphrase never does.
option updates.automatic.reboot: bool | string = false

## How long after that time the reboot may still start, if a replication, a resilver or an apply is in its way.
option updates.automatic.rebootWindow: duration = 1h

## How late an update may be before it counts as overdue.
option updates.automatic.grace: duration = 6h

## The services that a reboot must not cut short, as patterns.
computed option updates.replications: list<string> = ["${ends.syncoidUnit("*")}.service", "${zrepl.unitOf("*")}.service"]

let home = "/usr/libexec/hostc/updates"
let program = "${home}/main"
let memory = "/var/lib/hostc-updates"

when config.updates.automatic.enable {
  let automatic = config.updates.automatic
  let hasClevis = config.clevis.tpm2 || len(config.clevis.tang) > 0
  let unlock = if !config.boot.encrypted then "none" else if hasClevis then "clevis" else "person"
  let reboots = automatic.reboot != false
  let settings = {
    memory = memory,
    pool = if config.zfsRoot.enable then "zroot" else "",
    root = if config.impermanence.enable && config.zfsRoot.enable then "fresh" else "lasting",
    schedule = automatic.schedule,
    grace = "${automatic.grace}",
    reboots = "${reboots}",
    window = "${automatic.rebootWindow}",
    unlock = unlock,
    jobs = join(config.updates.replications, " "),
  }
  let checks = [shell.command(["check", name, "${check.timeout}"] + check.command) for name, check in config.health]
  let twins = [
    name for name in config.boot.unlocksThrough
    where len(fleet[name].clevis.tang) > 0 && fleet[name].updates.automatic.enable && fleet[name].updates.automatic.reboot == automatic.reboot
  ]

  warn automatic.reboot == false || unlock != "person",
    "this host waits for its passphrase at every boot, so it will not reboot by itself; set up `clevis`, or use `hostc reboot --if-needed`"
  warn automatic.reboot == false || len(twins) == 0,
    "this host unlocks through ${join(twins, ", ")}, which may reboot at the same time and needs Tang too; give them different times"
  assert automatic.rebootWindow >= 0s && automatic.grace >= 0s, "`rebootWindow` and `grace` cannot be negative"

  system.state."${memory}" {}
  system.resources.automaticUpdates."${program}" = {}
  system.files {
    "/etc/hostc/updates.conf".text = join(["${name}=${quote(value)}\n" for name, value in settings], "")
      + "checks() {\n${join(["  ${each}\n" for each in checks], "")}  :\n}\n"
    "${program}" { text = read("update.sh"), mode = "0755" }
    for part in ["upgrades", "health", "reboot", "generation"] { "${home}/${part}".text = read("${part}.sh") }
    when settings.root == "fresh" { "${home}/enter".text = read("../boot/enter.sh") }
  }

  systemd.services.hostc-update {
    description = "Upgrade the packages"
    command = [program, "run"]
    wants = ["network-online.target"]
    after = ["network-online.target", "hostc-update-check.service"]
    startOnApply = false
    restartOnChange = false
    unit.RequiresMountsFor = memory
    service { Type = "oneshot", KillMode = "mixed", TimeoutStopSec = 15m, Nice = 10 }
    when automatic.reboot == true { unit.OnSuccess = "hostc-update-reboot.service" }
  }
  systemd.timers.hostc-update { description = "Upgrade the packages", onCalendar = automatic.schedule, persistent = true }

  when reboots {
    systemd.services.hostc-update-reboot {
      description = "Reboot, if an update needs that"
      command = [program, "reboot"]
      startOnApply = false
      restartOnChange = false
      service.Type = "oneshot"
    }
  }
  when reboots && automatic.reboot != true {
    systemd.timers.hostc-update-reboot {
      description = "Reboot, if an update needs that"
      onCalendar = "${automatic.reboot}"
      persistent = false
    }
  }

  when config.zfsRoot.enable {
    systemd.services.hostc-update-check {
      description = "Check the health of a generation that an update has made"
      command = [program, "prove"]
      wantedBy = ["multi-user.target"]
      after = ["multi-user.target", "hostc-booted.service"]
      startOnApply = false
      restartOnChange = false
      unit { RequiresMountsFor = memory, ConditionPathExists = "${memory}/unproven" }
      service.Type = "oneshot"
    }
  }
}

warn isSet(config.updates.automatic.enable) || !isSet(config.updates.automatic.schedule) && !isSet(config.updates.automatic.reboot),
  "these settings have no effect without `updates.automatic.enable = true`"
