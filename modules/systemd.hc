# systemd units. Wherever a unit is named, a name without a suffix is a service.

## Directives in systemd's own syntax, so `%i` and `$VAR` mean what they mean there. A list repeats the directive.
type UnitDirectives = map<string | int | bool | duration | size | percent | list<string>>

## Services, by name without `.service`. One with no `command` or `ExecStart` adjusts the packaged unit of that name.
option systemd.services: map<{
  ## The program and its arguments. Each word arrives exactly as written: there is no shell and no expansion.
  command: list<string>,
  ## Environment variables, passed exactly. Values with secrets go through a file that only root can read.
  environment: map<secret | int | float | bool>,
  ## The user to run as; by default root.
  user: string?,
  ## The group to run as; by default the user's.
  group: string?,
  ## Confines the service: the file system is read-only, and homes, devices, new privileges, most of root's
  ## capabilities and unusual system calls are out of reach. A directive under `service` overrides each part.
  ## `service.StateDirectory` and `service.ReadWritePaths` give it places to write.
  harden: bool = false,
  ## On an installed host, the service does not run while a dataset or file system that it names is not mounted, and starts
  ## once it is. Name one that only its config files know of in `unit.RequiresMountsFor`.
  waitForMounts: bool = true,
  ## False stops and disables the service. A packaged one is enabled and started only where this is set to true.
  enable: bool = true,
  ## What `systemctl status` calls it.
  description: string?,
  ## Units that start this one.
  wantedBy: set<string>,
  ## Units that start this one, and fail without it.
  requiredBy: set<string>,
  ## Units that this one starts.
  wants: set<string>,
  ## Units that this one starts, and fails without.
  requires: set<string>,
  ## Units that this one waits for, if they are starting too.
  after: set<string>,
  ## Units that wait for this one.
  before: set<string>,
  ## False leaves starting it to the next boot.
  startOnApply: bool = true,
  ## False leaves it running as it is when its definition changes.
  restartOnChange: bool = true,
  ## More directives for [Unit].
  unit: UnitDirectives,
  ## More directives for [Service]. `Type` is `exec` unless it is set here.
  service: UnitDirectives,
}>

## Timers, each starting the service of the same name. One with no schedule adjusts the packaged timer.
option systemd.timers: map<{
  ## When it fires, as in systemd.time(7): "daily", or "Mon *-*-* 03:00".
  onCalendar: string?,
  ## Makes up for a run that was missed while the host was off.
  persistent: bool?,
  ## False stops and disables the timer. A packaged one is enabled and started only where this is set to true.
  enable: bool = true,
  ## What `systemctl status` calls it.
  description: string?,
  ## Units that start this one.
  wantedBy: set<string> = ["timers.target"],
  ## Units that start this one, and fail without it.
  requiredBy: set<string>,
  ## Units that this one starts.
  wants: set<string>,
  ## Units that this one starts, and fails without.
  requires: set<string>,
  ## Units that this one waits for, if they are starting too.
  after: set<string>,
  ## Units that wait for this one.
  before: set<string>,
  ## False leaves starting it to the next boot.
  startOnApply: bool = true,
  ## False leaves it running as it is when its definition changes.
  restartOnChange: bool = true,
  ## More directives for [Unit].
  unit: UnitDirectives,
  ## More directives for [Timer].
  timer: UnitDirectives,
}>

## Sockets, each starting the service of the same name. One that listens on nothing adjusts the packaged socket.
option systemd.sockets: map<{
  ## Stream addresses to listen on: a port, "ADDRESS:PORT" or a path.
  listen: list<string | int>,
  ## False stops and disables the socket. A packaged one is enabled and started only where this is set to true.
  enable: bool = true,
  ## What `systemctl status` calls it.
  description: string?,
  ## Units that start this one.
  wantedBy: set<string> = ["sockets.target"],
  ## Units that start this one, and fail without it.
  requiredBy: set<string>,
  ## Units that this one starts.
  wants: set<string>,
  ## Units that this one starts, and fails without.
  requires: set<string>,
  ## Units that this one waits for, if they are starting too.
  after: set<string>,
  ## Units that wait for this one.
  before: set<string>,
  ## False leaves starting it to the next boot.
  startOnApply: bool = true,
  ## False leaves it running as it is when its definition changes.
  restartOnChange: bool = true,
  ## More directives for [Unit].
  unit: UnitDirectives,
  ## More directives for [Socket].
  socket: UnitDirectives,
}>

## Path units, each starting the service of the same name. One that watches nothing adjusts the packaged unit.
option systemd.paths: map<{
  ## Starts it when a program that has written to one of these files, or to a file in these directories, closes it.
  changed: set<path>,
  ## Starts it whenever one of these exists.
  exists: set<path>,
  ## Starts it whenever one of these directories has something in it.
  notEmpty: set<path>,
  ## False stops and disables the unit. A packaged one is enabled and started only where this is set to true.
  enable: bool = true,
  ## What `systemctl status` calls it.
  description: string?,
  ## Units that start this one.
  wantedBy: set<string> = ["paths.target"],
  ## Units that start this one, and fail without it.
  requiredBy: set<string>,
  ## Units that this one starts.
  wants: set<string>,
  ## Units that this one starts, and fails without.
  requires: set<string>,
  ## Units that this one waits for, if they are starting too.
  after: set<string>,
  ## Units that wait for this one.
  before: set<string>,
  ## False leaves starting it to the next boot.
  startOnApply: bool = true,
  ## False leaves it running as it is when its definition changes.
  restartOnChange: bool = true,
  ## More directives for [Unit].
  unit: UnitDirectives,
  ## More directives for [Path].
  path: UnitDirectives,
}>

let isRemote(format: string?, options: list<string>) =
  "_netdev" in options || format in ["nfs", "nfs4", "cifs", "smb3", "ceph", "glusterfs", "fuse.sshfs"]

## Mounts, by mountpoint, or by any name with `where`. A change never remounts one: it takes effect at the next mount.
option systemd.mounts: map<{
  ## The device, dataset, share or directory to mount.
  what: string,
  ## The mountpoint.
  where: string = key,
  ## The type of file system; by default it is detected.
  type: string?,
  ## Mount options, such as "bind" or "nofail".
  options: list<string>,
  ## False stops and disables the mount.
  enable: bool = true,
  ## What `systemctl status` calls it.
  description: string?,
  ## Units that start this one.
  wantedBy: set<string> =
    if "noauto" in self.options then []
    else if isRemote(self.type, self.options) then ["remote-fs.target"]
    else ["local-fs.target"],
  ## Units that start this one, and fail without it.
  requiredBy: set<string>,
  ## Units that this one starts.
  wants: set<string>,
  ## Units that this one starts, and fails without.
  requires: set<string>,
  ## Units that this one waits for, if they are starting too.
  after: set<string>,
  ## Units that wait for this one.
  before: set<string>,
  ## False leaves starting it to the next boot.
  startOnApply: bool = true,
  ## More directives for [Unit].
  unit: UnitDirectives,
  ## More directives for [Mount].
  mount: UnitDirectives,
}>

## Swap space, by the path of its device or file. A change takes effect when it is next turned on.
option systemd.swaps: map<{
  ## Options for swapon, such as "discard" or "pri=10".
  options: list<string>,
  ## False stops and disables the swap.
  enable: bool = true,
  ## What `systemctl status` calls it.
  description: string?,
  ## Units that start this one.
  wantedBy: set<string> = ["swap.target"],
  ## Units that start this one, and fail without it.
  requiredBy: set<string>,
  ## Units that this one starts.
  wants: set<string>,
  ## Units that this one starts, and fails without.
  requires: set<string>,
  ## Units that this one waits for, if they are starting too.
  after: set<string>,
  ## Units that wait for this one.
  before: set<string>,
  ## False leaves starting it to the next boot.
  startOnApply: bool = true,
  ## More directives for [Unit].
  unit: UnitDirectives,
  ## More directives for [Swap].
  swap: UnitDirectives,
}>

## Directives laid over any unit, by its full name. To replace a command, start its list with "".
option systemd.dropIns: map<{
  ## False leaves the unit running as it is when the drop-in changes.
  restartOnChange: bool = true,
  ## Directives for [Unit].
  unit: UnitDirectives,
  ## Directives for [Service].
  service: UnitDirectives,
  ## Directives for [Timer].
  timer: UnitDirectives,
  ## Directives for [Socket].
  socket: UnitDirectives,
  ## Directives for [Mount].
  mount: UnitDirectives,
  ## Directives for [Swap].
  swap: UnitDirectives,
  ## Directives for [Path].
  path: UnitDirectives,
  ## Directives for [Slice].
  slice: UnitDirectives,
}>
