# PostgreSQL, as Debian's cluster `main`. One that is there already is taken as it is.

import "../lib/address.hc" as address
import "../lib/shell.hc" as shell
import "clusters.hc" as clusters

## Runs PostgreSQL. An app's `database` does not need this, since it gets a cluster of its own.
option postgresql.enable: bool = false

## Databases by name. One that leaves the config is never dropped.
option postgresql.databases: map<PostgresqlDatabase>

## Roles by name. One that hostc made and that leaves the config can no longer log in, and keeps what it owns.
option postgresql.users: map<PostgresqlUser>

## Its port.
option postgresql.port: int(1..65535) = 5432

## The addresses and subnets that may log in with a password. Without any, only this host can.
option postgresql.allowFrom: set<string>

## More settings. A change restarts the server.
option postgresql.settings: PostgresqlSettings

## False leaves the cluster out of the backups.
option postgresql.backup: bool = true

let directory = "/var/lib/postgresql"
let folder = "/etc/postgresql/${clusters.version}/main"
let unit = "postgresql@${clusters.version}-main"

let subnetOf(source: string) = if contains(source, "/") then source else "${source}/${if contains(source, ":") then 128 else 32}"
let configure(verb: string) = shell.call(read("cluster.sh"), [verb, directory, clusters.version])

when config.postgresql.enable {
  let sources = config.postgresql.allowFrom

  postgresql.clusters.main {
    title = "PostgreSQL"
    directory = directory
    port = config.postgresql.port
    databases = config.postgresql.databases
    users = config.postgresql.users
  }
  system.data."${directory}" { owners = ["cluster main"], backup = config.postgresql.backup, offersDataset = true }
  system.resources.data."${directory}".databases = keys(config.postgresql.databases)

  tasks.postgresql-config {
    description = "write Debian's config files for the cluster"
    stage = "packages"
    needs = "chroot"
    unless = configure("is-configured")
    run = configure("configure")
  }
  system.files."${folder}/conf.d/hostc.conf" {
    text = clusters.settingsText(merge(
      [{ port = config.postgresql.port }, { listen_addresses = "*" } where len(sources) > 0, config.postgresql.settings]
    ))
    restart = [unit]
  }
  when len(sources) > 0 {
    system.alwaysShown = ["${folder}/pg_hba.conf"]
    files."${folder}/pg_hba.conf" { lines = ["host all all ${subnetOf(source)} scram-sha-256" for source in sources], reload = [unit] }
    firewall.rules.postgresql { tcp = [config.postgresql.port], from = sources }
  }
  systemd.services."${unit}" {
    wantedBy = ["multi-user.target"]
    unit.RequiresMountsFor = [directory]
    service {
      ExecStartPre = [clusters.initCommand(directory)]
      ExecStartPost = ["-" + clusters.setUpCommand("main", config.postgresql.port)]
    }
  }

  for source in sources {
    assert address.isIpOrCidr(source), "${toJson(source)} is neither an IP address nor a subnet"
  }
  for name in keys(config.postgresql.settings) {
    assert clusters.isSettingName(name), "${toJson(name)} cannot be a setting of PostgreSQL"
    assert !(name in ["port", "data_directory"]),
      "`postgresql.settings` cannot set `${name}`; use `postgresql.port`, or mount the data at ${directory}"
  }
} else {
  warn isSet(config.postgresql.enable) || !(isSet(config.postgresql.databases) || isSet(config.postgresql.users)),
    "these settings have no effect without `postgresql.enable = true`"
}
