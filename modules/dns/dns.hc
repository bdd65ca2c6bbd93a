# A name server, by dnsmasq, for the fleet's hosts and domains.

import "../lib/address.hc" as address
import "../proxy/fleet.hc" as wiring

## Answers for the fleet's hosts and for its proxies' domains, and forwards every other question.
option dns.enable: bool = false

## Each host that has a `host.ip` is STEM.DOMAIN, and is also found by its `host.address`.
option dns.domain: string = "home.arpa"

## Addresses by name. The fleet's are here too, and can be overridden. A name that starts with `*.` covers all beneath it.
option dns.records: map<set<string>>

## The servers that get the other questions, each as ADDRESS or ADDRESS#PORT; by default those that the host is given.
option dns.forward: set<string>

## The addresses to listen on, besides loopback.
option dns.listen: set<string> = if config.host.ip == null then [] else [config.host.ip]

## Whom the firewall lets ask; by default private addresses.
option dns.allowFrom: set<string> = ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "fc00::/7", "fe80::/10"]

## More options of dnsmasq(8), without dashes. True is an option that takes no value, and a list repeats one.
option dns.settings: map<string | int | bool | list<string>>

let isPrivate(ip: string) =
  matches(lower(ip), '^(10|127|192\.168|172\.(1[6-9]|2[0-9]|3[01])|100\.(6[4-9]|[7-9][0-9]|1[01][0-9]|12[0-7]))\.|^(f[cd]..|fe80|):')

let isWildcard(name: string) = startsWith(name, "*.")
let isName(name: string) = address.isHostname(if isWildcard(name) then slice(name, 2, 300) else name)

let hosts = [
  { stem = stem, address = peer.host.address ?? "", ip = peer.host.ip ?? "" } for stem, peer in fleet where peer.host.ip != null
]

# Without `local`, a question for another type, such as AAAA, would wait for the internet. But it would also hide the
# names beneath, and for a whole domain its mail servers.
let recordLines(name: string, ips: list<string>) =
  let isLocal = len(split(name, ".")) > 2 in
  if isWildcard(name) then ["address=/${name}/${ip}" for ip in ips] + ["local=/${name}/"]
  else ["host-record=${name},${ip}" for ip in ips]
  + ["local=/${name}/" where isLocal, "server=/*.${name}/#" where isLocal && !("*.${name}" in config.dns.records)]

let settingLines(name: string, value: any) =
  if value == true then [name] else if value == false then [] else split(trim(toIni({ "${name}" = value })), "\n")

let upstream =
  if len(config.dns.forward) > 0 then ["no-resolv"] + ["server=${server}" for server in config.dns.forward]
  else ["resolv-file=${if config.network.resolved then "/run/systemd/resolve/resolv.conf" else "/etc/resolv.conf"}"]

let configuration = join(
  ["bind-dynamic", "no-hosts", "domain-needed", "cache-size=10000" where !("cache-size" in config.dns.settings)]
  + ["listen-address=${ip}" for ip in unique(["127.0.0.1"] + config.dns.listen)]
  + upstream
  + flatten([recordLines(name, ips) for name, ips in config.dns.records where len(ips) > 0])
  + flatten([settingLines(name, value) for name, value in config.dns.settings]),
  "\n"
) + "\n"

let file = "/etc/hostc/dnsmasq.conf"

when config.dns.enable {
  for host in hosts {
    when address.isHostname(host.stem) { dns.records."${lower(host.stem)}.${config.dns.domain}" = default [host.ip] }
    when contains(host.address, ".") && address.isHostname(host.address) && !address.isIp(host.address) {
      dns.records."${lower(host.address)}" = default [host.ip]
    }
  }
  for proxy in wiring.proxies {
    let ip = fleet[proxy].host.ip
    assert ip != null || len(fleet[proxy].proxy.sites) == 0,
      "${config.host.stem} cannot answer for the sites of the proxy ${proxy}, whose address it does not know; set `host.ip` there"
    for domain in keys(fleet[proxy].proxy.sites) where ip != null { dns.records."${domain}" = priority(900) [ip] }
  }

  system.packages = ["dnsmasq-base"]
  system.ports = [{ owner = "the name server", port = 53 }, { owner = "the name server", port = 53, protocol = "udp" }]
  firewall.rules.dns { tcp = [53], udp = [53], from = config.dns.allowFrom }
  system.files."${file}" { text = configuration, validate = ["/usr/sbin/dnsmasq", "--test", "--conf-file=%s"], restart = ["hostc-dns"] }
  systemd.services.hostc-dns {
    description = "Name server"
    command = ["/usr/sbin/dnsmasq", "--keep-in-foreground", "--pid-file=", "--conf-file=${file}"]
    harden = true
    wantedBy = ["multi-user.target"]
    after = ["network.target"]
    # The first two are for DHCP, should `settings` turn that on.
    service { AmbientCapabilities = "CAP_NET_ADMIN CAP_NET_RAW", ReadWritePaths = "-/var/lib/misc", Restart = "on-failure" }
  }

  assert len(config.dns.listen) > 0, "`dns` does not know where to listen; set `host.ip` or `dns.listen`"
  assert address.isHostname(config.dns.domain), "${toJson(config.dns.domain)} is not a domain name"
  for ip in config.dns.listen {
    assert address.isIp(ip), "${toJson(ip)} in `dns.listen` is not an IP address"
    warn isPrivate(ip) || config.firewall.enable, "anyone on the internet could use the name server at ${ip}; set `firewall.enable`"
  }
  for server in config.dns.forward {
    assert address.isIp(split(server, "#")[0]) && matches(server, '^[^#]+(#[0-9]{1,5})?$'),
      "${toJson(server)} in `dns.forward` is not an IP address"
  }
  warn len(config.dns.forward) > 0 || len(config.network.dns) == 0
    || any([!(ip in config.dns.listen + ["127.0.0.1"]) for ip in config.network.dns]),
    "this host asks only itself for names, so `dns` has nowhere to forward to; set `dns.forward`"
  for name, ips in config.dns.records {
    assert isName(name), "${toJson(name)} in `dns.records` is not a host name"
    for ip in ips { assert address.isIp(ip), "the address ${toJson(ip)} of ${name} is not an IP address" }
  }
  for name in keys(config.dns.settings) { assert matches(name, '^[a-z][a-z0-9-]*$'), "${toJson(name)} cannot be an option of dnsmasq" }
}
