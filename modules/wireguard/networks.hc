# Private networks. Each is a link wg-NAME, which the unit wireguard-NAME.service sets up.

import "../lib/address.hc" as address
import "../lib/lock.hc" as lock
import "mesh.hc" as mesh

## WireGuard networks. The hosts of the fleet that name the same one are its members.
option wireguard.networks: map<{
  ## The IPv4 subnet of the members' addresses, such as "10.100.0.0/24". All must give the same.
  subnet: string,
  ## The UDP port that this host listens on.
  port: int(1..65535) = 51820,
  ## The name or address at which the others find this host, with ":PORT" if that is not `port`.
  ## A host without one calls those that have one, and reaches the rest through the hub.
  endpoint: string?,
  ## Makes this host the hub; by default that is the first by name that has an endpoint.
  hub: bool = false,
  ## This host's address. By default it gets a free one, which the lock file then keeps.
  address: string?,
  ## Devices outside the fleet, such as a laptop. One member names them for all. hostc does not set them up.
  extra: map<{
    ## The device's address in the subnet.
    address: string,
    ## What `wg pubkey` prints for it.
    publicKey: string('^[A-Za-z0-9+/]{42}[AEIMQUYcgkosw048]=$'),
  }>,
  ## This host's address.
  computed ip: string = mesh.addressOf(key, self.subnet, config.host.stem, false),
  ## The address of its initramfs, where `dropbear.wireguard` names this network.
  computed initramfsIp: string = mesh.addressOf(key, self.subnet, config.host.stem, true),
}>

let me = config.host.stem
let program = "/usr/libexec/hostc/wireguard"

let isEndpoint(text: string) =
  matches(text, ':([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$') && (
    if startsWith(text, "[") then address.isIpv6(slice(split(text, "]")[0], 1, len(text))) && matches(text, '^[^\]]*\]:\d+$')
    else address.isHostname(split(text, ":")[0]) && len(split(text, ":")) == 2
  )

for name, network in config.wireguard.networks {
  let others = [other for other, each in config.wireguard.networks where other != name && each.port == network.port]
  assert matches(name, '^[A-Za-z0-9_-]{1,12}$'),
    "the network name ${toJson(name)} becomes a link's, so it takes at most 12 letters, digits, _ and -"
  assert name != "tailscale", "`backup.network` and `monitoring.network` could not tell a network of this name from the tailnet"
  assert len(others) == 0, "the networks ${name} and ${join(others, " and ")} both listen on port ${network.port}"
  assert !network.hub || network.endpoint != null, "the hub of ${name} needs an `endpoint`"
  assert mesh.isSubnet(network.subnet), "${toJson(network.subnet)} is not an IPv4 subnet from /8 to /30, such as \"10.100.0.0/24\""
}

for name, network in config.wireguard.networks where mesh.isSubnet(network.subnet) && matches(name, '^[A-Za-z0-9_-]{1,12}$') {
  let nodes = mesh.nodesOf(name)
  let own = mesh.nodeOf(name, me, false)
  let hub = mesh.hubOf(name)
  let unit = "wireguard-${name}"
  let peers = "/etc/hostc/wireguard/${name}"
  let prefix = split(network.subnet, "/")[1]

  assert mod(mesh.firstOf(network.subnet), mesh.sizeOf(network.subnet)) == 0,
    "${network.subnet} has bits set beyond its prefix; write the subnet's first address"
  for member in mesh.withOtherSubnet(name, network.subnet) {
    assert network.subnet == mesh.settingsOf(name, member).subnet,
      "${member} gives the network ${name} another subnet, ${mesh.settingsOf(name, member).subnet}"
  }
  for member in mesh.declaredHubs(name) where member != me {
    assert !network.hub || !mesh.settingsOf(name, member).hub, "${member} is the hub of ${name} too"
  }
  assert network.endpoint == null || isEndpoint(own.endpoint),
    "${toJson(network.endpoint)} is not a host name or an IP address, with or without a port"
  assert network.endpoint != null || hub != "" || len(nodes) == 1,
    "no member of ${name} has an `endpoint`, so none could find another"
  assert network.ip != "", "${network.subnet} has no address left for ${me}"
  assert network.address == null || mesh.fits(network.ip, network.subnet), "${toJson(network.ip)} is no address of a machine in ${network.subnet}"
  for device, entry in network.extra {
    assert !(device in fleet), "${device} is a host of this fleet, so it cannot be in `extra`"
    assert mesh.fits(entry.address, network.subnet), "${toJson(entry.address)} is no address of a machine in ${network.subnet}"
  }
  for node in mesh.clashing(name) where node.name == me || node.name in network.extra {
    # What this host's own line says is read first, so that the error points at it.
    let ip = (if node.name != me then network.extra[node.name].address else if node.early then null else network.address) ?? node.ip
    let holders = [other for other in mesh.clashing(name) where other.ip == ip]
    let rivals = [other.name for other in holders where other != node]
    # An address that is not in the config can clash only if it comes from the lock file.
    let locked = [
      "hosts.${other.name}.values.${toJson(mesh.idOf(name, other.early))}"
      for other in holders where other.name in fleet && (other.early || mesh.settingsOf(name, other.name).address == null)
    ]
    assert len(holders) == 1, "${node.name} and ${join(rivals, " and ")} both have the address ${ip} in ${name}" + (
      if len(locked) == 0 then ""
      else if len(locked) == 1 then "; hostc.lock holds it in ${locked[0]}, so delete that entry to have a free address given out, and apply the fleet"
      else "; hostc.lock has it twice, as when two checkouts each add a host: delete ${join(locked, " or ")} there, and apply the fleet"
    )
  }

  # The way in may lead through it.
  system.keptPackages = ["wireguard-tools", "iproute2"]
  system.keys."${unit}".scripts { make = mesh.makeKey, show = mesh.showKey }
  system.locked."${unit}" = network.ip
  firewall.rules."${unit}".udp = [network.port]

  for peer in mesh.peersOf(name, own) where peer.key == "" {
    system.deferred."${peer.name}${if peer.early then "'s initramfs" else ""} in ${name}" {
      kind = "wireguard peer"
      reason = lock.waitingFor(peer.name, mesh.idOf(name, peer.early))
    }
  }

  # Everything is read from files, so that a change is a reload and the tunnels stay up.
  system.files."${program}" { text = read("link.sh"), mode = "0755" }
  system.alwaysShown = ["${peers}.peers"]
  system.files."${peers}.peers" { text = mesh.peerLines(name, own), reload = [unit] }
  system.files."${peers}" {
    text = mesh.settings(name, "${network.ip}/${prefix}", network.port, config.system.keys[unit].path,
      if hub == me && any([node.endpoint == "" for node in nodes]) then network.subnet else "")
    reload = [unit]
  }
  systemd.services."${unit}" {
    description = "WireGuard network ${name}"
    command = [program, "up", peers]
    wantedBy = ["multi-user.target"]
    after = ["network.target"]
    before = ["network-online.target"]
    unit.RequiresMountsFor = unitWord(config.system.keyDirectory)
    service {
      Type = "oneshot"
      RemainAfterExit = true
      ExecReload = "${program} up ${peers}"
      ExecStop = "${program} down ${peers}"
    }
  }

  # A name may not resolve at boot, and a home line's address changes.
  when any([matches(peer.endpoint, '^[^\[]*[A-Za-z]') for peer in mesh.peersOf(name, own)]) {
    systemd.services."${unit}.resolve" {
      description = "Look up the endpoints of ${name}"
      command = [program, "resolve", peers]
      startOnApply = false
      service { Type = "oneshot", LogLevelMax = "notice" }
    }
    systemd.timers."${unit}.resolve".onCalendar = "minutely"
  }
}
