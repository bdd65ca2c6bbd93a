# Who the host is, and how hostc reaches it.

import "lib/address.hc" as address

## The host file's name without `.hc`. It names the host's replicas and its lock entry. Read-only.
option host.stem: string

## The hostname. Left unset, the machine keeps the name that it has.
option host.name: string = config.host.stem

## Whether to give the machine `host.name` as its hostname.
option host.setName: bool = isSet(config.host.name)

## The name or address that SSH connects to.
option host.address: string?

let staticIps = [split(each, "/")[0] for link in values(config.network.interfaces) for each in link.addresses]

## The IP address at which other hosts reach this one, for `dns`, `proxy` and firewall rules between hosts.
## By default it is `host.address` if that is one, or else the first address in `network.interfaces`.
option host.ip: string? = if address.isIp(config.host.address ?? "") then config.host.address else staticIps?.[0]

when isSet(config.host.ip) && config.host.ip != null {
  assert address.isIp(config.host.ip), "${toJson(config.host.ip)} in `host.ip` is not an IP address"
}

let administrators = [name for name, user in config.users where user.sudo && len(user.authorizedKeys) > 0]

## The user to log in as; by default the first with `sudo` and a key, or else the one that `ssh` chooses.
option host.user: string? = if len(administrators) > 0 then administrators[0] else null

## The port that SSH connects to; by default `ssh.port` where that is set, or else the one that `ssh` chooses.
option host.port: port? = if config.ssh.enable && isSet(config.ssh.port) then config.ssh.port else null

## Labels that `--tag` selects hosts by.
option host.tags: set<string>

## The codename of the release, such as "trixie" or "bookworm". Where it is set, a machine that runs another is refused,
## except that "trixie" upgrades Debian 12.
## Left unset, it follows the machine that is applied to.
option host.release: string('^[a-z][a-z0-9-]*$') = "trixie"

## The distribution that `host.release` is a release of. Left unset, it follows the machine that is applied to.
option host.distribution: "debian" | "ubuntu" | "raspbian" = "debian"

## The Debian architecture. Where it is set, a machine that has another is refused.
## Left unset, it follows the machine that is applied to.
option host.arch: "amd64" | "arm64" | "armhf" | "armel" | "i386" | "ppc64el" | "riscv64" | "s390x" = "amd64"

## This host's entry in hostc.lock. Read-only.
option lock: {
  ## The ZFS host id, as eight hexadecimal digits.
  hostId: string?,
  ## The contents of /etc/machine-id.
  machineId: string?,
  ## The user and group ids that were allotted.
  ids: map<int>,
  ## The public halves of `system.keys`.
  keys: map<string>,
  ## What `system.locked` held at the last apply.
  values: map<string>,
}
