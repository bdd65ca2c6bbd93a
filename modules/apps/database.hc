# A PostgreSQL cluster for each app that asks for a database. It lies beside the app's data, so one snapshot has both.

import "../postgresql/clusters.hc" as clusters
import "apps.hc" as apps
import "options.hc" as declared

# podman's own network, and those that it makes for Compose files.
let containerSubnet = "10.88.0.0/15"

for name in declared.names where config.apps[name].database != null {
  let app = config.apps[name]
  let database = app.postgresql
  let cluster = "app-${name}"
  let unit = "app-${name}-database"
  let directory = "${app.directory}/postgresql"
  let folder = clusters.folderOf(cluster)
  let sources = ["127.0.0.1/32", containerSubnet where app.isContainer]

  postgresql.clusters."${cluster}" {
    title = "the database of the app ${name}"
    directory = directory
    port = database.port
    databases."${database.name}" { owner = database.user, extensions = database.extensions }
    users."${database.user}".password = database.password
  }
  system.files."${folder}/postgresql.conf" {
    text = clusters.settingsText(merge([
      # A container's bridge is there only while the container runs.
      { listen_addresses = if app.isContainer then "0.0.0.0" else "127.0.0.1" },
      database.settings,
      {
        port = database.port,
        cluster_name = cluster,
        unix_socket_directories = "/run/postgresql",
        data_directory = clusters.dataIn(directory),
        hba_file = "${folder}/pg_hba.conf",
        ident_file = "${clusters.dataIn(directory)}/pg_ident.conf",
      },
    ]))
    restart = [unit]
  }
  system.alwaysShown = ["${folder}/pg_hba.conf"]
  system.files."${folder}/pg_hba.conf" {
    text = "local all postgres peer\n" + join(["host all all ${source} scram-sha-256\n" for source in sources], "")
    restart = [unit]
  }
  # The app restarts with its cluster, and so never runs with a password that the cluster does not have yet.
  system.files."${folder}/password-${database.user}".restart = [unit]
  systemd.services."${unit}" {
    description = "Database of the app ${name}"
    command = ["/usr/lib/postgresql/${clusters.version}/bin/postgres", "--config_file=${folder}/postgresql.conf"]
    user = "postgres"
    harden = true
    wantedBy = ["multi-user.target"]
    unit { RequiresMountsFor = [unitWord(app.directory)], AssertPathExists = [apps.guardOf(name)] }
    service {
      Type = "notify"
      ExecStartPre = [clusters.initCommand(directory)]
      ExecStartPost = [clusters.setUpCommand(cluster, database.port)]
      ReadWritePaths = [unitWord("-${directory}"), "/run/postgresql"]
      IPAddressDeny = "any"
      IPAddressAllow = join(sources, " ")
      KillMode = "mixed"
      KillSignal = "SIGINT"
      OOMScoreAdjust = -900
      Restart = "on-failure"
      TimeoutStartSec = 1h
      TimeoutStopSec = 10m
    }
  }
  systemd.services."${app.service}" { requires = [unit], after = [unit] }
  when app.isContainer { firewall.rules."${unit}" { tcp = [database.port], interface = "podman*" } }

  for setting in keys(database.settings) { assert clusters.isSettingName(setting), "${toJson(setting)} cannot be a setting of PostgreSQL" }
}
