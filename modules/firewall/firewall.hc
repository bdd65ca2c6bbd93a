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
  ## Only for what arrives on this link.
  interface: string('^[A-Za-z0-9_.-]{1,15}$')?,
  ## Only from these addresses or subnets.
  from: set<string>,
}>

let braces(items: list<string>) = "{ ${join(items, ", ")} }"
let numbers(ports: set<int>) = braces(["${port}" for port in ports])

let sources(from: set<string>) = if len(from) == 0 then [""] else [
  "${family} saddr ${braces([each for each in from where contains(each, ":") == (family == "ip6")])} "
  for family in ["ip", "ip6"] where any([contains(each, ":") == (family == "ip6") for each in from])
]

let accept(tcp: set<int>, udp: set<int>, link: string?, from: set<string>) = [
  "${if link == null then "" else "iifname \"${link}\" "}${source}${kind.name} dport ${numbers(kind.ports)} accept"
  for source in sources(from) for kind in [{ name = "tcp", ports = tcp }, { name = "udp", ports = udp }]
  where len(kind.ports) > 0
]

let openings = accept(config.firewall.allowTcp, config.firewall.allowUdp, null, [])
  + flatten([accept(rule.tcp, rule.udp, rule.interface, rule.from) for rule in values(config.firewall.rules)])

# The first two lines replace the table in one transaction, whether or not it is there.
let ruleset = """
  table inet hostc
  delete table inet hostc
  table inet hostc {
    # The script that loads this adds every port that sshd is set up to listen on.
    set ssh {
      type inet_service
      elements = ${numbers(unique([config.ssh.port] + [port for port in config.ssh.extraPorts]))}
    }
    chain input {
      type filter hook input priority filter; policy drop;
      iifname "lo" accept
      tcp dport @ssh accept
      ct state established,related accept
      meta l4proto { icmp, ipv6-icmp } accept
      udp sport 67 udp dport 68 accept
      ip6 saddr fe80::/10 udp sport 547 udp dport 546 accept
  ${join(["    ${line}\n" for line in openings], "")}  }
  }
  """

let program = "/usr/libexec/hostc/firewall"

when config.firewall.enable {
  system.packages = ["nftables", "iproute2"]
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
      assert address.isIp(source) || address.isCidr(source), "${toJson(source)} is neither an IP address nor a subnet"
    }
  }
}
