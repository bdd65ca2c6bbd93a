# What every app gets: its service, its data and its health check.

import "../storage/names.hc" as paths
import "containers.hc" as containers
import "options.hc" as declared

## The directories of the host that hold an app's data.
let placesOf(name: string) =
  let app = config.apps[name] in
  [app.directory where app.isContainer || app.database != null] + (if app.isContainer then [] else app.data)

## While this file is there, an app's data is being put back and is not whole.
let guardOf(name: string) = "!" + unitText("${config.apps[name].directory}/restoring")

for name in declared.names {
  let app = config.apps[name]
  let places = placesOf(name)

  when app.unit == null && app.compose == null && app.user == "app-${name}" {
    users."${app.user}" { system = true, description = "Runs the app ${name}" }
  }

  systemd.services."${app.service}" {
    when app.unit != null { enable = default true } else {
      description = default "App ${name}"
      wantedBy = ["multi-user.target"]
      wants = ["network-online.target"]
      after = ["network-online.target"]
    }
    when app.image == null { environment = declared.environmentOf(name) }
    when len(places) > 0 {
      unit.RequiresMountsFor = [unitWord(place) for place in unique([app.directory] + places)]
      unit.AssertPathExists = [guardOf(name)]
    }
    when len(app.command) > 0 {
      command = app.command
      user = app.user
      harden = default app.sandbox
      service { Restart = default "on-failure", RestartSec = default 3s, ReadWritePaths = [unitWord(place) for place in app.data] }
    }
  }
  for place in app.data where len(app.command) > 0 { directories."${place}" { owner = default app.user, mode = default "0750" } }

  when len(places) > 0 {
    system.packages = ["rsync"]
    for place in places { system.data."${place}" { owners = ["app ${name}"], backup = app.backup, offersDataset = true } }
    system.data."${app.directory}".backup = app.backup
    when app.dataset != null { datasets."${app.dataset}".mountpoint = app.directory }
  }
  system.resources.apps."${name}" {
    version = join([each for each in [app.version] + containers.versionOf(name) + app.command where each != ""], " ")
    words = app.command + app.args
    directory = app.directory
    places = places
    units = ["${app.service}.service", "app-${name}-database.service" where app.database != null]
    images = containers.imagesOf(name)
  }

  when app.hostPort != null {
    let port = app.hostPort
    system.ports = [{ owner = "the app ${name}", port = port }]
    when app.health != null { system.packages = ["curl"] }
    health."app-${name}" {
      command = default
        if app.health == null then ["/bin/bash", "-c", 'exec 3<>"/dev/tcp/127.0.0.1/$0"', "${port}"]
        else ["/usr/bin/curl", "-q", "-fsS", "--globoff", "--noproxy", "*", "--max-time", "20", "--output", "/dev/null"]
        + (if app.domain == null then [] else ["--header", "Host: ${app.domain}"]) + ["http://127.0.0.1:${port}${app.health}"]
      timeout = default app.healthTimeout
    }
  }

  # Putting one app's data back must not touch another's.
  for other in declared.names where other < name {
    for place in unique([app.directory] + places) {
      assert !any([paths.isWithin(place, each) || paths.isWithin(each, place) for each in [config.apps[other].directory] + placesOf(other)]),
        "the apps ${other} and ${name} both have data in ${place}"
    }
    assert config.apps[other].service != app.service, "the apps ${other} and ${name} are both ${app.service}.service"
  }
}
