# A packet filter for what arrives at this host. It has a table of its own, so it leaves other programs' rules alone.

import "../lib/address.hc" as address

## Ports from one to another, such as "60000-61000".
type PortRange = string('^[1-9][0-9]{0,4}-[1-9][0-9]{0,4}$')

## The name of a link. A final `*` stands for any ending.
type LinkPattern = string('^([A-Za-z0-9_.-]{1,15}|[A-Za-z0-9_.-]{1,14}\*)$')

## Drops whatever arrives unasked, except for SSH, ICMP, the ports of enabled features, and those that are named here.
option firewall.enable: bool = false

## TCP ports to open to everyone.
option firewall.allowTcp: set<int(1..65535)>

## UDP ports to open to everyone.
option firewall.allowUdp: set<int(1..65535)>

## Ranges of TCP ports to open to everyone.
option firewall.allowTcpRanges: set<PortRange>

## Ranges of UDP ports to open to everyone.
option firewall.allowUdpRanges: set<PortRange>

## Links from which everything is let in.
option firewall.trust: set<LinkPattern>

## More openings, by name. Features add theirs here.
option firewall.rules: map<{
  ## TCP ports.
  tcp: set<int(1..65535)>,
  ## UDP ports.
  udp: set<int(1..65535)>,
  ## Ranges of TCP ports.
  tcpRanges: set<PortRange>,
  ## Ranges of UDP ports.
  udpRanges: set<PortRange>,
  ## Protocols that have no ports, by name or number.
  protocols: set<"ah" | "esp" | "gre" | "igmp" | "ipip" | "ospf" | "pim" | "sctp" | "vrrp" | int(0..255)>,
  ## How many new connections each address may make, such as "10/minute". It may use them up at once.
  limit: string('^[1-9][0-9]{0,5}/(second|minute|hour|day)$')?,
  ## Only for what arrives on this link.
  interface: LinkPattern?,
  ## Only from these addresses or subnets.
  from: set<string>,
}>

## Applies the openings to the ports that podman publishes too, which otherwise pass any filter for this host.
## It is on wherever an app runs in a container.
option firewall.filterContainers: bool = false

# nftables takes the addresses of one family at a time, and so does the count of a limit.
let sourcesIn(from: set<string>, isLimited: bool) =
  let ipv4 = [each for each in from where !contains(each, ":")] in
  let ipv6 = [each for each in from where contains(each, ":")] in
  [
    { family = "", type = "", from = [] } where len(from) == 0 && !isLimited,
    { family = "ip", type = "ipv4_addr", from = ipv4 } where len(ipv4) > 0 || len(from) == 0 && isLimited,
    { family = "ip6", type = "ipv6_addr", from = ipv6 } where len(ipv6) > 0 || len(from) == 0 && isLimited,
  ]

# nftables looks a name up in /etc/protocols, which a host may lack.
let protocolNumbers = { igmp = 2, ipip = 4, gre = 47, esp = 50, ah = 51, ospf = 89, pim = 103, vrrp = 112, sctp = 132 }
let numberOf(protocol: string) = if protocol in keys(protocolNumbers) then "${values(protocolNumbers)[indexOf(keys(protocolNumbers), protocol)]}" else protocol

let rules = [
  {
    tcp = ["${port}" for port in config.firewall.allowTcp] + config.firewall.allowTcpRanges,
    udp = ["${port}" for port in config.firewall.allowUdp] + config.firewall.allowUdpRanges,
    protocols = [],
    limit = null,
    interface = null,
    from = [],
  },
] + [
  {
    tcp = ["${port}" for port in rule.tcp] + rule.tcpRanges,
    udp = ["${port}" for port in rule.udp] + rule.udpRanges,
    protocols = [numberOf("${each}") for each in rule.protocols],
    limit = rule.limit,
    interface = rule.interface,
    from = rule.from,
  }
  for rule in values(config.firewall.rules)
]

let sshPorts = unique([config.ssh.port] + config.ssh.extraPorts)

let ruleset = template("ruleset.nft.hbs", {
  sshPorts = sshPorts,
  trusted = config.firewall.trust,
  filterContainers = config.firewall.filterContainers,
  counts = [
    { name = "limit_${index}_${sources.family}", type = sources.type, unit = slice(split(rule.limit ?? "/", "/")[1], 0, 1) }
    for index, rule in rules where rule.limit != null for sources in sourcesIn(rule.from, true)
  ],
  openings = [
    sources + kind + {
      interface = rule.interface,
      limit = if rule.limit == null then "" else
        "update @limit_${index}_${sources.family} { ${sources.family} saddr limit rate ${rule.limit} burst ${split(rule.limit, "/")[0]} packets } ",
    }
    for index, rule in rules
    for sources in sourcesIn(rule.from, rule.limit != null)
    for kind in [{ protocol = "tcp", ports = rule.tcp }, { protocol = "udp", ports = rule.udp }, { protocol = "", ports = rule.protocols }]
    where len(kind.ports) > 0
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

  for range in unique(flatten([rule.tcp + rule.udp for rule in rules])) where contains(range, "-") {
    let ends = [toInt(end) for end in split(range, "-")]
    assert ends[0] < ends[1] && ends[1] <= 65535, "${range} is not a range of ports, from a lower one to a higher one up to 65535"
  }
  for name, rule in config.firewall.rules {
    assert len(rule.tcp) + len(rule.udp) + len(rule.tcpRanges) + len(rule.udpRanges) + len(rule.protocols) > 0,
      "the firewall rule ${name} opens no port; give it `tcp` or `udp`"
    assert rule.limit == null || !any([port in sshPorts for port in rule.tcp]),
      "the firewall rule ${name} cannot limit sshd's port, which stays open so that nobody is locked out; see sshd's PerSourcePenalties and MaxStartups"
    for source in rule.from {
      assert address.isIpOrCidr(source), "${toJson(source)} is neither an IP address nor a subnet"
    }
  }
}
