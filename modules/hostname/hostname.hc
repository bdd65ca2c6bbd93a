# The hostname: on disk, in the running kernel, and as a name that resolves.

import "../lib/address.hc" as address
import "../lib/shell.hc" as shell

let name = config.host.name
let resolvable(action: string) = shell.call(read("own-name.sh"), [action, name])

when config.host.setName {
  assert address.isHostname(config.host.name) && len(name) <= 64,
    "${toJson(name)} cannot be a hostname; set `host.name` to at most 64 letters, digits, dots and inner hyphens"

  files."/etc/hostname".text = default "${name}\n"

  when !("/etc/hosts" in config.files && config.files."/etc/hosts".enable) {
    tasks.hostname-resolves {
      description = "add ${name} to /etc/hosts"
      stage = "files"
      needs = "chroot"
      unless = resolvable("check")
      run = resolvable("apply")
      undo = resolvable("undo")
    }
  }

  tasks.hostname {
    description = "set the hostname to ${name}"
    stage = "files"
    unless = '[ "$(uname -n)" = ' + quote(name) + ' ]'
    run = "hostname ${quote(name)}"
    undo = "[ ! -s /etc/hostname ] || hostname -F /etc/hostname"
  }
}
