# What Debian's main cluster and the apps' own have in common: the packages, the data, the roles and the databases.

import "../lib/shell.hc" as shell

## A database.
type PostgresqlDatabase = {
  ## The role that owns it. One that is not declared is made, and can log in only as the Unix user of its name.
  owner: string = key,
  ## Extensions to create in it, such as "pg_trgm".
  extensions: set<string('^[a-z_][a-z0-9_-]{0,62}$')>,
}

## A role that can log in.
type PostgresqlUser = {
  ## Its password. Without one, only the Unix user of the same name can log in as it.
  password: secret?,
  ## What else it may do.
  attributes: set<"superuser" | "createdb" | "createrole" | "replication" | "bypassrls">,
}

## Settings of postgresql.conf. Give a size or a time as text, in PostgreSQL's own units: "256MB".
type PostgresqlSettings = map<string | int | float | bool>

## The major version, for the apps' databases too. A cluster of another version is refused, never replaced by an empty one.
option postgresql.version: int(10..99) = if config.host.release == "bookworm" then 15 else 17

## The clusters that `postgresql.enable` and the apps ask for.
computed option postgresql.clusters: map<{
  ## What messages call it.
  title: string,
  ## It lies in VERSION/main beneath this directory.
  directory: path,
  ## Its port.
  port: int(1..65535),
  ## Its databases.
  databases: map<PostgresqlDatabase>,
  ## Its roles.
  users: map<PostgresqlUser>,
}>

let program = "/usr/libexec/hostc/postgresql"
let version = "${config.postgresql.version}"

let folderOf(cluster: string) = "/etc/hostc/postgresql/${cluster}"
let dataIn(directory: string) = "${directory}/${version}/main"

## For a cluster's unit: makes its files if there are none.
let initCommand(directory: string) = "+" + unitCommand([program, "init", directory, version])

## For that unit too, since data that comes back from a snapshot or a backup has the passwords of its time.
let setUpCommand(cluster: string, port: int) = "+" + unitCommand([program, "apply", folderOf(cluster), "${port}"])

let settingsText(settings: PostgresqlSettings) =
  join(["${name} = '${replace(replace(replace("${value}", '\', '\\'), "'", "''"), "\n", '\n')}'\n" for name, value in settings], "")
let isSettingName(name: string) = matches(name, '^[A-Za-z_][A-Za-z0-9_.]*$')

let isName(name: string) = matches(name, '^[A-Za-z_][A-Za-z0-9_-]{0,62}$') && !startsWith(name, "pg_")

when len(config.postgresql.clusters) > 0 {
  system.packages = ["postgresql-${version}"]
  system.files."${program}" { text = read("cluster.sh"), mode = "0755" }
  # The package would make a cluster even where there is data already, or where only apps need the programs.
  when config.postgresql.enable || !any([startsWith(name, "postgresql") for name in config.packages]) {
    system.files."/etc/postgresql-common/createcluster.d/hostc.conf" { text = "create_main_cluster = false\n", beforePackages = true }
  }
}

for name, cluster in config.postgresql.clusters {
  let task = "postgresql-${name}"
  let call(verb: string) = shell.command([program, verb, folderOf(name), "${cluster.port}"])
  let owners = [database.owner for database in values(cluster.databases) where !(database.owner in cluster.users)]

  system.ports = [{ owner = cluster.title, port = cluster.port }]
  system.preconditions."postgresql-version-${name}" {
    test = shell.call(read("cluster.sh"), ["no-other", cluster.directory, version])
    message = "${cluster.directory} holds a cluster of another PostgreSQL version than ${version}; set `postgresql.version` to that one, or upgrade the cluster first"
  }
  system.alwaysShown = ["${folderOf(name)}/objects", task]
  system.files."${folderOf(name)}/objects" {
    text = join(
      ["role ${role} ${if user.password == null then "nopassword" else "password"} ${join(user.attributes, " ")}\n" for role, user in cluster.users]
      + ["owner ${role}\n" for role in unique(owners)]
      + ["database ${database} ${each.owner} ${join(each.extensions, " ")}\n" for database, each in cluster.databases],
      ""
    )
    tasks = [task]
  }
  for role, user in cluster.users where user.password != null && isName(role) {
    system.files."${folderOf(name)}/password-${role}" { secret = user.password, tasks = [task] }
  }
  tasks."${task}" {
    description = "set up ${cluster.title}"
    unless = "[ -x ${program} ] && ${call("check")}"
    run = call("apply")
  }

  for each in keys(cluster.users) + owners + keys(cluster.databases) {
    assert isName(each),
      "${toJson(each)} cannot name a role or database: it takes up to 63 letters, digits, _ and -, and does not start with pg_"
  }
}
