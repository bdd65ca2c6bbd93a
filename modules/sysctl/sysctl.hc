# Kernel parameters.

import "../adopted.hc" as adoption
import "../lib/shell.hc" as shell

## Kernel parameters by name, such as "net.ipv4.ip_forward", set now and at every boot. True is 1 and false is 0.
## One that leaves the config keeps its value until the next boot.
option sysctl: map<int | bool | size | string>

let render(value: string) = if value == "true" then "1" else if value == "false" then "0" else value
let pairs = flatten([[name, render("${value}")] for name, value in config.sysctl])
let script(action: string) = shell.call(read("sysctl.sh"), [action] + pairs)

when config.adopted.machine != null && len(config.sysctl) > 0 { adopted.now.sysctl = adoption.fingerprint(toJson(pairs)) }

when len(config.sysctl) > 0 && !adoption.holds("sysctl", toJson(pairs)) {
  # The last file wins, and bookworm links /etc/sysctl.conf in as 99-sysctl.conf.
  files."/etc/sysctl.d/99-z-hostc.conf".text =
    default join(["${name} = ${render("${value}")}\n" for name, value in config.sysctl], "")
  tasks.sysctl {
    description = "set kernel parameters"
    stage = "files"
    unless = script("check")
    run = script("apply")
    record = script("record")
  }
}

for name, value in config.sysctl {
  assert matches(name, '^[a-z][a-z0-9_]*([./][A-Za-z0-9_:@-]+)+$'),
    "${toJson(name)} is not a kernel parameter; write its whole name in quotes, as in sysctl.\"vm.swappiness\""
  assert matches("${value}", '^[^\x00-\x08\x0a-\x1f]*$'), "the value of ${name} must be one line"
}
