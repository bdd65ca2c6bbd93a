# A packet filter for what arrives at this host. It has a table of its own, so it leaves other programs' rules alone.

import "../lib/address.hc" as address

## Drops whatever arrives unasked, except for SSH, ICMP, the ports of enabled features, and those that are named here.
option firewall.enable: bool = false

## TCP ports to open to everyone.
option firewall.allowTcp: set<int(1..65535)>

## UDP ports to open to everyone.
option firewall.allowUdp: set<int(1..65535)>

## More openings, by name. Features add theirs here.
option firewall.rules: map<{
  ## TCP ports.
  tcp: set<int(1..65535)>,
  ## UDP ports.
  udp: set<int(1..65535)>,
  ## Only for what arrives on this link. A final `*` stands for any ending.
  interface: string('^([A-Za-z0-9_.-]{1,15}|[A-Za-z0-9_.-]{1,14}\*)$')?,
  ## Only from these addresses or subnets.
  from: set<string>,
}>

## Applies the openings to the ports that podman publishes too, which otherwise pass any filter for this host.
## It is on wherever an app runs in a container.
option firewall.filterContainers: bool = false

# nftables takes the addresses of one family at a time.
let sourcesIn(from: set<string>) =
  let ipv4 = [each for each in from where !contains(each, ":")] in
  let ipv6 = [each for each in from where contains(each, ":")] in
  [
    { family = "", from = [] } where len(from) == 0,
    { family = "ip", from = ipv4 } where len(ipv4) > 0,
    { family = "ip6", from = ipv6 } where len(ipv6) > 0,
  ]

let forEveryone = { tcp = config.firewall.allowTcp, udp = config.firewall.allowUdp, interface = null, from = [] }

let ruleset = template("ruleset.nft.hbs", {
  sshPorts = unique([config.ssh.port] + config.ssh.extraPorts),
  filterContainers = config.firewall.filterContainers,
  openings = [
    sources + kind + { interface = rule.interface }
    for rule in [forEveryone] + values(config.firewall.rules)
    for sources in sourcesIn(rule.from)
    for kind in [{ protocol = "tcp", ports = rule.tcp }, { protocol = "udp", ports = rule.udp }] where len(kind.ports) > 0
  ],
})

let program = "/usr/libexec/hostc/firewall"

when config.firewall.enable {
  system.packages = ["nftables", "iproute2"]
  system.alwaysShown = ["/etc/hostc/firewall.nft"]
  system.files."/etc/hostc/firewall.nft" { text = ruleset, reload = ["hostc-firewall"] }
  system.files."${program}" { text = read("firewall.sh"), mode = "0755" }
  # Whichever way sshd gets a new port, the firewall follows. One on its command line shows only once it listens.
  systemd.dropIns."ssh.service" {
    restartOnChange = default false
    service { ExecStartPost = ["-${program} follow"], ExecReload = ["-${program} follow"] }
  }
  systemd.dropIns."ssh.socket" { restartOnChange = default false, socket.ExecStartPost = ["-${program} follow"] }
  # Debian's own unit flushes every table, as it starts, reloads and stops.
  systemd.dropIns."nftables.service" {
    restartOnChange = default false
    for moment in ["ExecStartPost", "ExecReload", "ExecStopPost"] { service."${moment}" = ["-${program} restore"] }
  }
  systemd.services.hostc-firewall {
    description = "Firewall"
    command = [program, "load"]
    wantedBy = ["sysinit.target"]
    wants = ["network-pre.target"]
    after = ["local-fs.target", "nftables.service"]
    before = ["network-pre.target"]
    unit.DefaultDependencies = false
    service {
      Type = "oneshot"
      RemainAfterExit = true
      ExecReload = "${program} load"
      ExecStop = "-/usr/sbin/nft delete table inet hostc"
    }
  }

  for name, rule in config.firewall.rules {
    assert len(rule.tcp) + len(rule.udp) > 0, "the firewall rule ${name} opens no port; give it `tcp` or `udp`"
    for source in rule.from {
      assert address.isIpOrCidr(source), "${toJson(source)} is neither an IP address nor a subnet"
    }
  }
}
