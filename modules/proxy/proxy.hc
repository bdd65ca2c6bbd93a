# A reverse proxy, by Caddy, for the fleet's apps and for sites that are written by hand.

import "../lib/address.hc" as address
import "../lib/reach.hc" as reach
import "certificates.hc" as certificates
import "fleet.hc" as wiring

## Runs Caddy on ports 80 and 443, with a site for each app of the fleet that has a `domain`.
option proxy.enable: bool = false

## Sites by domain. Each has one of `to`, `root` and `redirect`, or only `settings`. An app's site can be adjusted here too.
option proxy.sites: map<{
  ## Passes requests on to this address, such as "http://192.0.2.7:8080".
  to: string('^https?://[^\s"{}\\#/\x00-\x1f]+$')?,
  ## Serves the files in this directory.
  root: string('^/[^"{}\\\x00-\x1f]*$')?,
  ## Sends visitors to the same path under this address.
  redirect: ProxyUrl?,
  ## Where this site gets its certificate.
  tls: ProxyTls = config.proxy.tls,
  ## Answers only these addresses and subnets; by default all.
  allowFrom: set<string>,
  ## More directives, as in a Caddyfile.
  settings: lines,
}>

## The network over which it reaches apps on other hosts: "tailscale", or an entry of `wireguard.networks`.
option proxy.network: string?

## More of the Caddyfile's global options.
option proxy.settings: lines

let me = config.host.stem

let caddyfile = template("Caddyfile.hbs", {
  email = config.proxy.acme.email,
  directory = config.proxy.acme.directory,
  directoryCertificate = if config.proxy.acme.certificate == null then null else certificates.ofDirectory,
  hasAuthority = me in wiring.authorities,
  settings = trim(config.proxy.settings),
  sites = [
    site + {
      address = if site.tls == "off" then "http://${domain}" else domain,
      isInternal = site.tls == "internal",
      certificate = if certificates.usesLego(site.tls) then certificates.fileOf(domain) else null,
      settings = trim(site.settings),
    }
    for domain, site in config.proxy.sites
  ],
})

when config.proxy.enable {
  for app in wiring.published where app.proxy == me && wiring.appsByDomain[app.domain][0] == app {
    proxy.sites."${app.domain}".to = fleet[app.host].apps[app.name].upstream
  }

  system.packages = ["caddy"]
  # The package would make it, but with an id that could differ between generations.
  users.caddy { system = default true, home = default certificates.state }
  system.state."${certificates.state}" { owner = "caddy", mode = "0750" }
  system.ports = [{ owner = "the proxy", port = 80 }, { owner = "the proxy", port = 443 }, { owner = "the proxy", port = 443, protocol = "udp" }]
  firewall.rules.proxy { tcp = [80, 443], udp = [443] }

  system.alwaysShown = ["/etc/caddy/Caddyfile"]
  system.files."/etc/caddy/Caddyfile" {
    text = caddyfile
    validate = ["/bin/sh", "-c", 'caddy adapt --adapter caddyfile --config "$0" >/dev/null', "%s"]
    reload = ["caddy"]
  }
  systemd.services.caddy {
    enable = default true
    service { RuntimeDirectory = "caddy", RuntimeDirectoryMode = "0700", Restart = default "on-failure" }
  }

  for domain, site in config.proxy.sites {
    let kinds = [site.to != null, site.root != null, site.redirect != null]
    assert certificates.isDomain(domain), "${toJson(domain)} is not a domain name in lower case"
    assert len([kind for kind in kinds where kind]) == 1 || (!any(kinds) && trim(site.settings) != ""),
      "the site ${domain} takes exactly one of `to`, `root` and `redirect`"
    for source in site.allowFrom {
      assert address.isIpOrCidr(source), "${toJson(source)} is neither an IP address nor a subnet"
    }
    for other in wiring.sitesByDomain[domain] {
      assert other.proxy == me, "the proxies ${me} and ${other.proxy} both serve ${domain}"
    }
  }

  let network = config.proxy.network
  assert network == null || network == "tailscale" || reach.isWireguard(network),
    "`proxy.network` names ${toJson(network)}, which is neither \"tailscale\" nor in `wireguard.networks`"
  assert network != "tailscale" || config.tailscale.enable, "`proxy.network = \"tailscale\"` needs `tailscale.enable`"
} else {
  warn isSet(config.proxy.enable) || !isSet(config.proxy.sites), "`proxy.sites` has no effect without `proxy.enable = true`"
}
