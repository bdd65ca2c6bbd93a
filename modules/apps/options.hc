# What an app's block can say.

import "../lib/address.hc" as address
import "../lib/reach.hc" as reach
import "../proxy/fleet.hc" as wiring

let networkOf(proxy: string?) = if proxy != null && proxy in fleet then fleet[proxy].proxy.network else null

let addressFor(proxy: string?) =
  if proxy == config.host.stem then "127.0.0.1"
  else if networkOf(proxy) == null then config.host.ip ?? reach.addressOn(null)
  else reach.addressOn(networkOf(proxy))

## How an app reaches its own PostgreSQL cluster.
type AppDatabase = {
  ## The database's name.
  name: string = key,
  ## The role that owns it.
  user: string = self.name,
  ## That role's password.
  password: secret = secret("generate:app-${key}-database"),
  ## The cluster's port; by default one that is derived from the app's name.
  port: int(1..65535) = 20000 + mod(toInt(slice(sha256(key), 0, 8), 16), 10000),
  ## Where the app finds it.
  host: string = if config.apps[key].isContainer then "host.containers.internal" else "127.0.0.1",
  ## All of that as one address. Set this too if a password of your own would have to be escaped in it.
  url: secret = "postgresql://${self.user}:${self.password}@${self.host}:${self.port}/${self.name}",
  ## Extensions to create in it.
  extensions: set<string('^[a-z_][a-z0-9_-]{0,62}$')>,
  ## Settings of the cluster.
  settings: PostgresqlSettings,
}

## Apps by name. Each takes one of `image`, `compose`, `command` and `unit`. One that leaves the config keeps its data.
option apps: map<{
  ## False is as if the app were not declared.
  enable: bool = true,
  ## A container image to run under podman. The lock file pins its tag to a digest.
  image: string?,
  ## A Compose file, named relative to the module that sets this, or its text.
  compose: string?,
  ## A program and its arguments, to run as a service.
  command: list<string>,
  ## A service that a package brings.
  unit: string?,
  ## The port on which it listens; for a Compose file, one that it publishes.
  port: int(1..65535)?,
  ## The port of the host at which an image's `port` is published.
  hostPort: int(1..65535)? = self.port,
  ## Its name, for which it gets a site on the proxy, a certificate, a record in `dns` and an uptime probe.
  domain: string?,
  ## The host whose proxy serves that; by default this one, or else the fleet's only proxy.
  proxy: string? = if self.domain == null then null else wiring.usualFor(config.host.stem),
  ## Opens its port to more than the proxy.
  expose: bool = len(self.allowFrom) > 0,
  ## The addresses and subnets to which it is opened then; by default all.
  allowFrom: set<string>,
  ## The directories that hold its data. An image's are paths in the container, and lie under `directory` on the host.
  data: set<path>,
  ## Directories of the host that an image sees but that are not its own, by their path in the container.
  volumes: map<{
    ## The directory on the host.
    from: path = key,
    ## Lets the app change it.
    writable: bool = false,
  }>,
  ## Gives it a database, in a cluster of its own, and the variables DATABASE_URL, PGHOST, PGPORT, PGDATABASE, PGUSER and PGPASSWORD.
  database: "postgresql"?,
  ## That database.
  postgresql: AppDatabase,
  ## Environment variables. A Compose file can refer to them.
  environment: map<secret | int | float | bool>,
  ## A path that answers without an error once the app is well. Without one, its port has to take a connection.
  health: string('^/[^\s\x00-\x1f]*$')?,
  ## How long it may take to become well after a change, which is otherwise undone.
  healthTimeout: duration = 2m,
  ## Any text. When it changes, the data gets a snapshot first, as it does for a new image, command or program file.
  version: string = "",
  ## The account that a command or image runs as. The usual one is made.
  user: string = "app-${key}",
  ## False lifts the confinement: an image runs as its own user with podman's usual capabilities, and a command without `harden`.
  sandbox: bool = true,
  ## Arguments for the image's program.
  args: list<string>,
  ## More arguments for `podman run`.
  podmanArgs: list<string>,
  ## Holds its database, and a container's data.
  directory: path = "/var/lib/apps/${key}",
  ## Makes that directory a dataset of this name.
  dataset: string?,
  ## False leaves its data out of the backups.
  backup: bool = true,
  ## Whether podman runs it.
  computed isContainer: bool = self.image != null || self.compose != null,
  ## Its service, without the suffix.
  computed service: string = if self.unit == null then "app-${key}" else replace(self.unit, ".service", ""),
  ## Where its proxy finds it.
  computed upstream: string = "http://${address.withPort(addressFor(self.proxy), self.hostPort ?? 80)}",
}>

let isName(name: string) = matches(name, '^[a-z]([a-z0-9-]{0,26}[a-z0-9])?$')

## All the variables that an app gets. Its own win.
let environmentOf(name: string) =
  let app = config.apps[name] in
  let database = app.postgresql in
  merge([
    { PORT = app.port ?? 0 } where len(app.command) > 0 && app.port != null,
    {
      DATABASE_URL = database.url,
      PGHOST = database.host,
      PGPORT = database.port,
      PGDATABASE = database.name,
      PGUSER = database.user,
      PGPASSWORD = database.password,
    } where app.database != null,
    app.environment,
  ])

let kindsOf(name: string) =
  let app = config.apps[name] in
  ["image" where app.image != null, "compose" where app.compose != null, "command" where len(app.command) > 0, "unit" where app.unit != null]

# The machine of `hostc vm` reaches no registry.
let waitsForNetwork(name: string) = config.vm.active && config.apps[name].isContainer

## The apps that the other modules set up.
let names = [name for name, app in config.apps where app.enable && isName(name) && len(kindsOf(name)) == 1 && !waitsForNetwork(name)]

for name, app in config.apps where app.enable {
  assert isName(name), "the app name ${toJson(name)} takes at most 28 lower-case letters, digits and inner hyphens, and starts with a letter"
  assert len(kindsOf(name)) == 1, "the app ${name} takes exactly one of `image`, `compose`, `command` and `unit`"
  assert app.port != null || (app.domain == null && app.health == null && !app.expose), "the app ${name} needs a `port`"
  assert app.image != null || (len(app.volumes) + len(app.args) + len(app.podmanArgs) == 0 && app.hostPort == app.port),
    "`volumes`, `args`, `podmanArgs` and `hostPort` are for an `image`, which the app ${name} does not have"
  assert app.database != null || !isSet(app.postgresql), "`postgresql` has no effect on the app ${name} without `database = \"postgresql\"`"
  assert app.compose == null || len(app.data) == 0,
    "the app ${name} takes no `data`: the volumes and relative paths of its Compose file lie in ${app.directory}"
  when waitsForNetwork(name) { system.deferred."${name}" { kind = "app", reason = "needs the outside world" } }
}
