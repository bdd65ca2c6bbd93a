# The zrepl daemon, and timers for its jobs: it knows no calendars, and tells nobody when a run fails.

## Installs zrepl from its makers' repository. With false, you see to it that /usr/bin/zrepl is there, in 0.7 or later.
option zrepl.install: bool = true

## Runs of `pull` and `push` jobs, by the job's name. Each becomes zrepl-NAME.service and its timer.
option zrepl.runs: map<{
  ## When it runs, as in systemd.time(7).
  schedule: string,
  ## How long one run may take. The next one resumes it.
  timeout: duration = 20h,
  ## The datasets that it must copy, by their names on the sender.
  datasets: set<string>,
  ## Their replicas, as SERVER:DATASET.
  targets: set<string>,
}>

## For each replica, the entries of `zrepl.runs` that have it among their `targets`.
computed option zrepl.runsByTarget: map<list<string>> = groupBy(
  [name for name, run in config.zrepl.runs for target in run.targets],
  [target for run in values(config.zrepl.runs) for target in run.targets]
)

let zrepl = "/usr/bin/zrepl"
let file = "/etc/zrepl/zrepl.yml"
let run = "/usr/libexec/hostc/zrepl-run"

let unitOf(job: string) = "zrepl-${job}"

when len(config.zrepl.jobs) > 0 && config.zrepl.install && config.vm.active {
  system.deferred.zrepl { kind = "package", reason = "its repository is in the outside world" }
} else when len(config.zrepl.jobs) > 0 {
  when config.zrepl.install {
    apt.sources.zrepl {
      url = default "https://zrepl.cschwarz.com/apt/debian"
      keyUrl = default "https://zrepl.cschwarz.com/apt/apt-key.asc"
    }
    system.packages = ["zrepl"]
  }
  system.alwaysShown = [file]
  system.files."${file}" {
    text = toYaml({ jobs = values(config.zrepl.jobs) })
    validate = [zrepl, "--config", "%s", "configcheck", "--skip-cert-check"]
    restart = ["zrepl"]
  }
  systemd.services.zrepl {
    description = "ZFS snapshots and replication"
    command = [zrepl, "--config", file, "daemon"]
    wantedBy = ["multi-user.target"]
    after = ["zfs.target", "network.target"]
    service {
      RuntimeDirectory = "zrepl zrepl/stdinserver"
      RuntimeDirectoryMode = "0700"
      Restart = "on-failure"
      RestartSec = 30s
      Nice = 10
    }
  }

  for name, each in config.zrepl.runs {
    assert name in config.zrepl.jobs && config.zrepl.jobs[name].type in ["pull", "push"],
      "`zrepl.runs` names ${toJson(name)}, which is no `pull` or `push` job of `zrepl.jobs`"
    system.packages = ["jq"]
    system.files."${run}" { text = read("run.sh"), mode = "0755" }
    systemd.services."${unitOf(name)}" {
      description = "Run the zrepl job ${name}"
      command = [run, name] + [dataset for dataset in each.datasets]
      wants = ["zrepl.service", "network-online.target"]
      after = ["zrepl.service", "network-online.target"]
      startOnApply = false
      restartOnChange = false
      service { Type = "oneshot", TimeoutStartSec = each.timeout }
    }
    systemd.timers."${unitOf(name)}" {
      description = "Run the zrepl job ${name}"
      onCalendar = each.schedule
      persistent = true
    }
  }
}

for name, each in config.zrepl.runs {
  backup.units."${unitOf(name)}" {
    replicas = [
      let server = split(target, ":")[0] in { host = server, dataset = slice(target, len(server) + 1, len(target)) }
      for target in each.targets
    ]
    schedule = each.schedule
    timeout = each.timeout
    takesSnapshots = false
  }
}

for name, job in config.zrepl.jobs {
  assert matches(name, '^[A-Za-z0-9][A-Za-z0-9_.-]*$') && job.name == name,
    "the zrepl job ${toJson(name)} needs a name of letters, digits and _ . -, which is also its key"
}
