# The time zone and the clock.

import "adopted.hc" as adoption
import "lib/address.hc" as address

## A zone from the tz database, such as "Europe/Berlin" or "UTC". Left unset, the host keeps its own.
option time.zone: string?

## Keeps the clock right with systemd-timesyncd, which replaces any other time daemon.
option time.sync: bool = len(config.time.servers) > 0

## The NTP servers to ask; by default Debian's pool.
option time.servers: set<string>

let areas = 'Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US|Canada|Brazil|Chile|Mexico'
let zone = config.time.zone

when config.adopted.machine != null && zone != null { adopted.now.time = adoption.fingerprint(zone) }

when zone != null {
  assert matches(zone, '^((' + areas + ')(/[A-Z][A-Za-z0-9_+-]*){1,2}|[A-Z][A-Z0-9+-]+)$'),
    "${toJson(zone)} is not a time zone; `timedatectl list-timezones` lists them, such as \"Europe/Berlin\""
}

when zone != null && !adoption.holds("time", zone) {
  let zoneFile = "/usr/share/zoneinfo/${zone}"
  system.packages = ["tzdata"]
  files."/etc/localtime".link = default zoneFile
  files."/etc/timezone".text = default "${zone}\n"
  system.preconditions.time-zone {
    test = "[ ! -e /usr/share/zoneinfo/UTC ] || [ -f ${quote(zoneFile)} ]"
    message = "this host knows no time zone ${zone}; `timedatectl list-timezones` lists those that it does"
  }
}

when config.time.sync {
  system.packages = ["systemd-timesyncd"]
  systemd.services.systemd-timesyncd.enable = default true
  when len(config.time.servers) > 0 {
    files."/etc/systemd/timesyncd.conf.d/hostc.conf" {
      text = default "[Time]\nNTP=${join(config.time.servers, " ")}\n"
      restart = ["systemd-timesyncd"]
    }
  }
}

for server in config.time.servers {
  assert address.isHostname(server) || address.isIp(server), "the time server ${toJson(server)} is not a name or an address"
}
