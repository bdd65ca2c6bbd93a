# A root that is fresh at every boot, and the paths that outlive it. The generator refuses those that cannot.

import "../storage/names.hc" as names

## Paths that outlive a boot.
type PersistedPaths = {
  ## Directories, with all that they hold.
  directories: set<string>,
  ## Single files. A program cannot replace one by renaming, so prefer its directory.
  files: set<string>,
}

## Starts every boot from the current generation, so that only the paths named here last. It needs `zfsRoot`.
option impermanence.enable: bool = false

## Absolute paths that survive a boot, under /persist.
option impermanence.keep: PersistedPaths

## Absolute paths that survive a boot and are backed up, under /persist/save.
option impermanence.save: PersistedPaths

## Paths in users' homes, relative to the home.
option impermanence.users: map<{
  ## Those that survive a boot.
  keep: PersistedPaths,
  ## Those that survive a boot and are backed up.
  save: PersistedPaths,
}>

## Keeps the `StateDirectory` of every service, declared or packaged, without its being named.
option impermanence.keepUnitState: bool = true

## Paths that are meant to be erased at every boot. `plan` and `status` do not name them, and no unit's state there is kept.
option impermanence.erase: set<path>

## How long the roots of earlier boots stay while the pool has room, with whatever was not persisted.
option impermanence.keepEarlierRoots: duration = 14d

## A path, and the place that holds it across boots.
type PersistedEntry = {
  ## Where programs find it.
  path: string,
  ## The mountpoint of the dataset that holds it.
  store: string,
  ## What it is.
  kind: "directory" | "file",
  ## The user in whose home it lies.
  user: string?,
  ## The path of the option that names it.
  origin: list<string>,
  ## As that option has it.
  written: string,
}

let tidy(path: string) = "/" + join([part for part in split(path, "/") where part != "" && part != "."], "/")

let homeOf(user: string) =
  config.users?.[user].home ?? (if user == "root" then "/root" else "/home/${user}")

let entriesOf(paths: PersistedPaths, store: string, user: string?, origin: list<string>) = [
  {
    path = tidy(if user == null then path else "${homeOf(user)}/${path}"),
    store = store,
    kind = each.kind,
    user = user,
    origin = origin + [each.field],
    written = path,
  }
  for each in [{ kind = "directory", field = "directories" }, { kind = "file", field = "files" }] for path in paths[each.field]
]

let named = if !config.impermanence.enable then [] else
  entriesOf(config.impermanence.keep, "/persist", null, ["impermanence", "keep"])
  + entriesOf(config.impermanence.save, "/persist/save", null, ["impermanence", "save"])

let inHomes = flatten([
  entriesOf(paths.keep, "/persist", user, ["impermanence", "users", user, "keep"])
    + entriesOf(paths.save, "/persist/save", user, ["impermanence", "users", user, "save"])
  for user, paths in config.impermanence.users
])

# The rest of /var/lib/systemd records which units the packages enabled, and must move with them.
let debian = {
  directories = ["/var/log/journal", "/var/lib/systemd/timers", "/var/lib/systemd/timesync"],
  files = ["/var/lib/systemd/random-seed"],
}

let ownMounts = ["/persist"]
  + [dataset.mountpoint ?? "none" for dataset in values(config.datasets)]
  + [mount.place for mount in config.storage.mounts] + keys(config.tmpfs)

let isErased(path: string) = any([names.isWithin(path, tidy(other)) for other in config.impermanence.erase])

let storeOfData(path: string) = if config.system.data[path].backup then "/persist/save" else "/persist"

# Going back to an earlier generation replaces a root that is not fresh too, so data never lies on either.
let ofServices = [
  { path = path, store = storeOfData(path), kind = "directory", user = null, origin = ["system", "data", path], written = path }
  for path in keys(config.system.data)
  where !isErased(path)
    && !any([names.isWithin(path, other) for other in ownMounts])
    && !any([path == other.path || (names.isWithin(path, other.path) && other.store == "/persist/save") for other in named])
    && !any([names.isBeneath(path, other) && storeOfData(other) == storeOfData(path) for other in keys(config.system.data)])
]

## The backups follow from these alone, since some accounts and features follow from the backups.
let stated = if config.zfsRoot.enable || config.impermanence.enable then named + ofServices else []

let covered = ownMounts + [entry.path for entry in stated + inHomes]

# A directive's words, whether it is written as a string or as a list.
let wordsIn(directive: any) = split(fold(text = toJson(directive), replace(text, mark, " ") for mark in ['"', ",", "[", "]"]), " ")

# A word may name a link after a colon. What hostc finds on the host itself, such as an instance's, is kept from there.
let stateOfUnits = if !config.impermanence.keepUnitState then [] else flatten([
  [
    (if unit.service?.DynamicUser in [true, "yes", "true"] then "/var/lib/private/" else "/var/lib/")
      + split(word, ":")[0]
    for word in wordsIn(unit.service.StateDirectory)
    where matches(word, '^[A-Za-z0-9_][A-Za-z0-9_.@-]*(/[A-Za-z0-9_][A-Za-z0-9_.@-]*)*(:.*)?$')
      && !matches(word, '^(systemd|hostc|dpkg|dkms|ucf|apt)([/:]|$)')
  ]
  for name, unit in config.systemd.services where unit.enable && "StateDirectory" in unit.service
])

let needed = [
  entry
  for entry in entriesOf({
    directories = unique(debian.directories + keys(config.system.state) + [path for path in stateOfUnits where !isErased(path)]),
    files = debian.files,
  }, "/persist", null, ["system", "state"])
  where !any([names.isWithin(entry.path, other) for other in covered])
]

# Packages whose units do not declare where their data is.
let dataOfPackages = [
  { name = '^postgresql(-[0-9]+)?$', path = "/var/lib/postgresql" },
  { name = '^(mariadb|default-mysql|mysql)-server$', path = "/var/lib/mysql" },
  { name = '^redis(-server)?$', path = "/var/lib/redis" },
  { name = '^valkey-server$', path = "/var/lib/valkey" },
  { name = '^influxdb$', path = "/var/lib/influxdb" },
  { name = '^rabbitmq-server$', path = "/var/lib/rabbitmq" },
  { name = '^docker(\.io|-ce)$', path = "/var/lib/docker" },
  { name = '^podman$', path = "/var/lib/containers" },
  { name = '^samba$', path = "/var/lib/samba" },
  { name = '^caddy$', path = "/var/lib/caddy" },
  { name = '^slapd$', path = "/var/lib/ldap" },
]

## Every path that outlives a boot, with what Debian and the enabled features need.
computed option impermanence.entries: list<PersistedEntry> = if config.impermanence.enable then stated + inHomes + needed else stated

let paths = [entry.path for entry in config.impermanence.entries]

when config.impermanence.enable {
  assert config.zfsRoot.enable, "impermanence needs the root that `zfsRoot` makes, and `zfsRoot.enable` is false"
  when config.zfsRoot.enable { backup.datasets = ["zroot/save"] }

  for name in config.packages {
    for data in dataOfPackages where matches(name, data.name) {
      warn name in config.packages && (isErased(data.path)
        || any([names.isWithin(data.path, other) || names.isWithin(other, data.path) for other in paths + ownMounts])),
        "every boot erases the data of ${name}; add `impermanence.save.directories = [\"${data.path}\"]`, or name it in `impermanence.erase`"
    }
  }
}

# The generator reports the entries that are left out here.
for i, entry in config.impermanence.entries
  where indexOf(paths, entry.path) == i && matches(entry.path, '^/[^\x00-\x1f]+$') && !contains("${entry.path}/", "/../")
  && !(entry.path in ownMounts) {
  # The journal's flush and the random seed name their paths in RequiresMountsFor, and tmpfiles follows
  # local-fs.target, so each of them waits for its mount.
  systemd.mounts."${entry.path}" {
    what = entry.store + entry.path
    type = "none"
    options = ["bind"]
    before = ["local-fs.target", "zfs-mount.service"]
    unit.RequiresMountsFor = entry.store
  }

  # Parents that a mount makes would belong to root, with mode 0755.
  let user = entry.user
  when user != null && user in config.users {
    for parent in names.lineage(dirname(entry.path)) where names.isBeneath(parent, tidy(homeOf(user))) {
      directories."${parent}".owner = default user
    }
  }
  for parent in ["/var/lib/private", "/var/cache/private", "/var/log/private"] where names.isBeneath(entry.path, parent) {
    directories."${parent}".mode = default "0700"
  }
}
