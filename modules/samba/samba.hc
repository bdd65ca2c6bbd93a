# File shares for Windows, macOS and Linux, by Samba.

import "../lib/address.hc" as address
import "../lib/shell.hc" as shell
import "../services/data.hc" as data
import "../storage/names.hc" as names

## Parameters of smb.conf(5).
type SambaSettings = map<string | int | bool>

## Shares by name. One that leaves the config keeps its files.
option samba.shares: map<{
  ## The directory, which is made if need be. With `zfsRoot`, a writable one is saved.
  path: string('^(/[^/%\x00-\x1f]*[^/%\s\\])+$'),
  ## Who may connect. Each gets a Unix account, and a password in `samba.users`.
  users: set<string>,
  ## Lets anyone connect, without a password.
  guest: bool = false,
  ## Lets them change it.
  writable: bool = self.timeMachine,
  ## The user who gets the directory, and as whom everyone reads and writes it. With null, Unix permissions hold for each user.
  owner: string? = if !self.writable then null else self.users?.[0] ?? "nobody",
  ## Offers it to macOS for Time Machine.
  timeMachine: bool = false,
  ## The most that Time Machine may store in it.
  timeMachineLimit: size?,
  ## On a dataset, shows sanoid's snapshots of it as Previous Versions.
  previousVersions: bool = !self.timeMachine,
  ## More parameters for this share.
  settings: SambaSettings,
}>

## Samba's users by name. Those that a share names are here too.
option samba.users: map<{
  ## The password. `hostc secret show` prints a generated one.
  password: secret = secret("generate:samba-${key}"),
}>

## The addresses and subnets that may connect; by default all.
option samba.allowFrom: set<string>

## More parameters for [global].
option samba.settings: SambaSettings

let program = "/usr/libexec/hostc/samba-users"
let passwords = "/etc/hostc/samba"

# A Mac learns of Samba's extensions from the first share that it opens, so all have them or none.
let forMacs = any([share.timeMachine for share in values(config.samba.shares)])

# Samba stops reading a snapshot's name before the period at its end. sanoid's units name them in UTC.
let snapshots = {
  "shadow:snapdir" = ".zfs/snapshot",
  "shadow:snapprefix" = "^autosnap",
  "shadow:delimiter" = "_",
  "shadow:format" = "_%Y-%m-%d_%H:%M:%S",
  "shadow:localtime" = false,
  "shadow:sort" = "desc",
}

# A dataset's snapshots cannot be reached through the mount of a persisted path, so such a share is served from its store.
# That would not show what is mounted beneath it.
let showsSnapshots(path: string) =
  let others = [entry.path for entry in config.impermanence.entries] + config.storage.dataMountpoints in
  data.datasetOf(path) != null && (data.placeOf(path) == path || !any([names.isBeneath(other, path) for other in others]))

let sectionOf(name: string) =
  let share = config.samba.shares[name] in
  let hasVersions = share.previousVersions && showsSnapshots(share.path) in
  let modules = ["shadow_copy2" where hasVersions] + (if forMacs then ["catia", "fruit", "streams_xattr"] else []) in
  merge([
    {
      path = if hasVersions then data.placeOf(share.path) else share.path,
      "read only" = !share.writable,
      "guest ok" = share.guest,
      "valid users" = if share.guest then null else join(share.users, " "),
      "force user" = share.owner,
      "vfs objects" = if len(modules) > 0 then join(modules, " ") else null,
      "fruit:time machine" = if share.timeMachine then true else null,
      "fruit:time machine max size" = share.timeMachineLimit,
    },
    snapshots where hasVersions,
    share.settings,
  ])

let global = merge([
  {
    "server role" = "standalone server",
    "disable netbios" = true,
    "smb ports" = 445,
    "load printers" = false,
    "printcap name" = "/dev/null",
    "disable spoolss" = true,
    "usershare max shares" = 0,
    logging = "systemd",
    "map to guest" = if any([share.guest for share in values(config.samba.shares)]) then "bad user" else "never",
    "hosts allow" = if len(config.samba.allowFrom) > 0 then join(["127.0.0.1", "::1"] + config.samba.allowFrom, " ") else null,
  },
  config.samba.settings,
])

let isUser(name: string) = matches(name, '^[a-z_][a-z0-9_.-]{0,31}$')
let forUsers(verb: string) = shell.command([program, verb, passwords] + keys(config.samba.users))

when len(config.samba.shares) > 0 {
  system.packages = ["samba", "samba-vfs-modules" where config.host.release == "bookworm"]
  system.state."/var/lib/samba" {}
  system.ports = [{ owner = "Samba", port = 445 }]
  firewall.rules.samba { tcp = [445], from = config.samba.allowFrom }
  system.alwaysShown = ["/etc/samba/smb.conf", "samba-users"]
  system.files."/etc/samba/smb.conf" {
    text = toIni(merge([{ global = global }] + [{ "${name}" = sectionOf(name) } for name in keys(config.samba.shares)]))
    validate = ["/bin/sh", "-c", read("validate.sh"), "smb-validate", "%s"]
    # A reload would leave a user connected who has lost a share.
    restart = ["smbd"]
  }
  systemd.services.smbd.enable = default true
  systemd.services.nmbd.enable = default false

  system.files."${program}" { text = read("users.sh"), mode = "0755" }
  tasks.samba-users {
    description = "set the passwords of Samba's users"
    stage = "files"
    unless = "[ -x ${program} ] && ${forUsers("check")}"
    run = forUsers("apply")
    undo = shell.call(read("users.sh"), ["apply", passwords])
  }
  for name, user in config.samba.users {
    assert isUser(name), "${toJson(name)} cannot name a user of Samba"
    when isUser(name) {
      users."${name}" {}
      system.files."${passwords}/${name}" { secret = user.password, tasks = ["samba-users"] }
    }
  }

  for name, share in config.samba.shares {
    for user in share.users {
      assert isUser(user), "${toJson(user)} cannot name a user of Samba"
      when isUser(user) { samba.users."${user}" {} }
    }
    assert matches(name, '^[A-Za-z0-9]([A-Za-z0-9_. -]{0,78}[A-Za-z0-9_$])?$') && !(lower(name) in ["global", "homes", "printers", "ipc$"]),
      "${toJson(name)} cannot name a share"
    assert len([other for other in keys(config.samba.shares) where lower(other) == lower(name)]) == 1,
      "Samba takes ${name} to be the same share in any case of its letters"
    assert share.guest || len(share.users) > 0, "nobody could connect to the share ${name}; give it `users`, or `guest = true`"
    assert share.writable || !share.timeMachine, "Time Machine has to write to the share ${name}"
    directories."${share.path}" {}
    when share.owner != null { directories."${share.path}".owner = default share.owner }
    when share.writable { system.data."${share.path}".owners = ["share ${name}"] }
  }
  for source in config.samba.allowFrom {
    assert address.isIpOrCidr(source), "${toJson(source)} is neither an IP address nor a subnet"
  }
}
