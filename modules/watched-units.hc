# The units that `status` asks a host about, as patterns without the suffix. They are the same on every host, so that
# they also match a job which has left the config and is still on the machine.

import "backup/ends.hc" as ends
import "backup/source.hc" as source
import "backup/zrepl/daemon.hc" as zrepl
import "storage/maintenance.hc" as maintenance

## The timers that are overdue if they have not run since their file was written.
computed option system.watchedTimers: list<string> =
  [ends.syncoidUnit("*"), zrepl.unitOf("*"), "${maintenance.prefixOf("scrub")}*"]

## The services whose failure is reported as that of a job.
computed option system.watchedServices: list<string> =
  config.system.watchedTimers + ["zrepl", "sanoid", "sanoid-prune", source.bookmarkUnit, "${maintenance.prefixOf("trim")}*"]
