# Users, groups and sudo. ssh/ssh.hc makes sshd accept the keys.

import "adopted.hc" as adoption

## Users by name. A field that is left unset stays as it is on a user who exists already.
option users: map<{
  ## The numeric id; by default the next free one.
  uid: int(0..4294967294)?,
  ## An account for a service: it gets a low id, and no home or shell unless they are set.
  system: bool = false,
  ## The primary group; by default a new user gets one of the same name.
  group: string?,
  ## Further groups to be a member of.
  groups: set<string>,
  ## The home directory, which is made when missing and never removed.
  home: path?,
  ## The login shell; by default /bin/bash for a new user. sshd runs even a forced command through it,
  ## so a system user with keys gets /bin/sh.
  shell: path? = if self.system && len(self.authorizedKeys) > 0 then "/bin/sh" else null,
  ## The full name, or what the account is for.
  description: string?,
  ## The password as `mkpasswd` hashes it.
  passwordHash: secret?,
  ## May run any command as any user, without being asked for a password.
  sudo: bool = false,
  ## Public keys that may log in, each a line of authorized_keys(5). They add to the user's own ~/.ssh/authorized_keys.
  authorizedKeys: set<string>,
}>

## Groups by name.
option groups: map<{
  ## The numeric id; by default the next free one.
  gid: int(0..4294967294)?,
  ## A group for a service, which gets a low id.
  system: bool = false,
}>

let access(name: string) = toJson([config.users[name].sudo, config.users[name].authorizedKeys])

# An adopted user's keys are in a file that `ssh.authorizedKeysFiles` could make sshd ignore.
let isAdopted(name: string) = adoption.holds("user ${name}", access(name)) && !isSet(config.ssh.authorizedKeysFiles)

## The users whose keys hostc writes.
let keyed = [name for name, user in config.users where len(user.authorizedKeys) > 0 && !isAdopted(name)]

when config.adopted.machine != null {
  for name, user in config.users where user.sudo || len(user.authorizedKeys) > 0 {
    adopted.now."user ${name}" = adoption.fingerprint(access(name))
  }
}

for name, user in config.users where user.sudo && !isAdopted(name) {
  system.keptPackages = ["sudo"]
  system.alwaysShown = ["/etc/sudoers.d/hostc-${replace(name, ".", "+")}"]
  # sudo skips a file with a dot in its name.
  system.files."/etc/sudoers.d/hostc-${replace(name, ".", "+")}" {
    text = "${name} ALL=(ALL:ALL) NOPASSWD: ALL\n"
    mode = "0440"
  }
}

for name, user in config.users where len(user.authorizedKeys) > 0 && !isAdopted(name) {
  system.alwaysShown = ["/etc/ssh/authorized_keys.d/${name}"]
  system.files."/etc/ssh/authorized_keys.d/${name}".text = join([trim(line) for line in user.authorizedKeys], "\n") + "\n"
}
