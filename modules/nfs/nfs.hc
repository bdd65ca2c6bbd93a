# Exports by the kernel's NFS server.

import "../lib/address.hc" as address
import "../lib/shell.hc" as shell
import "../services/data.hc" as data
import "../storage/ids.hc" as ids
import "../storage/places.hc" as mountpoints

## Exports by directory, for NFS version 4. One that leaves the config keeps its files.
option nfs.exports: map<{
  ## Who may mount it: hosts of the fleet by their stem, IP addresses, and subnets.
  clients: set<string>,
  ## Lets them change it. With `zfsRoot`, it is then saved.
  writable: bool = false,
  ## More options of exports(5), such as "no_root_squash".
  options: list<string('^[A-Za-z0-9_=:@/.+-]+$')>,
}>

## Settings of nfs.conf(5), by section.
option nfs.settings: map<map<string | int | bool>>

let ipOf(client: string) = if client in fleet then fleet[client].host.ip ?? "" else client
let sourcesOf(path: string) = [ipOf(client) for client in config.nfs.exports[path].clients where address.isIpOrCidr(ipOf(client))]

let escaped(path: string) =
  fold(text = path, replace(text, each[0], each[1]) for each in [['\', '\134'], [" ", '\040'], ['"', '\042'], ["#", '\043']])

# What has to be mounted, or clients would write to the directory beneath.
let mountOf(path: string) =
  let dataset = data.datasetOf(path) in
  if dataset == null || data.placeOf(path) != path then "" else mountpoints.placeOf(dataset)

let lineOf(path: string) =
  let export = config.nfs.exports[path] in
  let options = [
    if export.writable then "rw" else "ro",
    "sync",
    "no_subtree_check",
    # Clients then keep their mounts through a reboot, which may give the dataset another device number.
    "fsid=${ids.derive("nfs/${config.host.firstStem}", path)}" where !any([startsWith(each, "fsid=") for each in export.options]),
    "mountpoint=${mountOf(path)}" where matches(mountOf(path), '^[A-Za-z0-9_/.-]+$'),
  ] + export.options in
  "${escaped(path)} ${join(["${source}(${join(options, ",")})" for source in sourcesOf(path)], " ")}\n"

when len(config.nfs.exports) > 0 {
  let paths = keys(config.nfs.exports)

  system.packages = ["nfs-kernel-server"]
  system.state."/var/lib/nfs" {}
  system.ports = [{ owner = "NFS", port = 2049 }]
  firewall.rules.nfs { tcp = [2049], from = flatten([sourcesOf(path) for path in paths]) }
  system.alwaysShown = ["/etc/exports.d/hostc.exports"]
  system.files."/etc/exports.d/hostc.exports" {
    text = join([lineOf(path) for path in paths], "")
    reload = ["nfs-server"]
    tasks = ["nfs-exports"]
  }
  when len(config.nfs.settings) > 0 {
    system.files."/etc/nfs.conf.d/hostc.conf" { text = toIni(config.nfs.settings), restart = ["nfs-server"] }
  }
  systemd.services.nfs-server.enable = default true
  # The unit's own reload ignores what exportfs refuses.
  tasks.nfs-exports { description = "export the directories", unless = shell.call(read("exported.sh"), paths), run = "exportfs -r" }

  for path, export in config.nfs.exports {
    assert len(export.clients) > 0, "nobody could mount ${path}; give it `clients`"
    for client in export.clients {
      assert address.isIpOrCidr(ipOf(client)),
        if client in fleet then "the address of ${client} is not known; set its `host.ip`"
        else "the client ${toJson(client)} of ${path} is no host of this fleet, IP address or subnet"
    }
    directories."${path}" {}
    when export.writable { system.data."${path}".owners = ["export ${path}"] }
  }
}
