# How names are looked up.

import "../lib/address.hc" as address
import "../lib/shell.hc" as shell
import "../network/network.hc" as links

## Name servers for every link.
option network.dns: set<string>

## Domains to try a short name in.
option network.search: set<string>

## Looks names up through systemd-resolved; by default where DHCP or a link supplies name servers.
## Without it, `network.dns` is written straight to /etc/resolv.conf.
option network.resolved: bool =
  config.network.dhcp || any([link.dhcp || len(link.dns) > 0 for name, link in config.network.interfaces])

## Names for /etc/hosts, by address. The host's own entries stay.
option network.hosts: map<set<string>>

let servers = config.network.dns
let domains = join(config.network.search, " ")

when config.network.resolved && !links.isAdopted {
  # Removing the package would leave /etc/resolv.conf dangling.
  system.keptPackages = ["systemd-resolved"]
  # That package replaces the file, and stays if the run is undone, without the settings that give it name servers.
  when !config.zfsRoot.enable && !config.boot.enable {
    tasks.keep-resolv-conf {
      description = "keep /etc/resolv.conf for the way back"
      stage = "apt"
      unless = "[ -e /lib/systemd/systemd-resolved ] || [ -L /etc/resolv.conf ] || [ ! -s /etc/resolv.conf ]"
      record = '''
        echo "rm -f /etc/resolv.conf; umask 022; echo $(base64 -w 0 /etc/resolv.conf) | base64 -d >/etc/resolv.conf"
        '''
      run = ":"
    }
  }
  systemd.services.systemd-resolved.enable = default true
  files."/etc/resolv.conf".link = default "../run/systemd/resolve/stub-resolv.conf"
  when len(servers) > 0 || domains != "" {
    files."/etc/systemd/resolved.conf.d/hostc.conf" {
      text = default template("resolved.conf.hbs", { servers = servers, domains = domains })
      restart = ["systemd-resolved"]
    }
  }
} else when !links.isAdopted {
  when len(servers) > 0 {
    files."/etc/resolv.conf".text = default template("resolv.conf.hbs", { servers = servers, domains = domains })
  }
  assert len(config.network.search) == 0 || len(servers) > 0, "`network.search` needs `network.dns` or `network.resolved`"
  for name, link in config.network.interfaces {
    assert len(link.dns) == 0 || config.network.resolved, "the name servers of ${name} need `network.resolved`"
  }
}

for server in config.network.dns { assert address.isIp(server), "the name server ${toJson(server)} is not an IP address" }
for domain in config.network.search { assert address.isHostname(domain), "${toJson(domain)} is not a domain name" }

let entries = ["${ip} ${join(names, " ")}" for ip, names in config.network.hosts where len(names) > 0]
let script(arguments: list<string>) = shell.call(read("hosts-entries.sh"), arguments)

when len(entries) > 0 {
  assert !("/etc/hosts" in config.files && config.files."/etc/hosts".enable),
    "`network.hosts` adds lines to /etc/hosts, which `files` sets as a whole; use one or the other"
  tasks.network-hosts {
    description = "update /etc/hosts"
    stage = "files"
    needs = "chroot"
    unless = script(["check"] + entries)
    run = script(["apply"] + entries)
    undo = script(["apply"])
  }
}

for ip, names in config.network.hosts {
  assert address.isIp(ip), "`network.hosts` goes by IP address, and ${toJson(ip)} is not one"
  for name in names { assert address.isHostname(name), "${toJson(name)} is not a host name" }
}
