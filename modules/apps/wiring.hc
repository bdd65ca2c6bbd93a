# The way from the proxy to an app.

import "../lib/address.hc" as address
import "../lib/reach.hc" as reach
import "../proxy/fleet.hc" as wiring
import "options.hc" as declared

let me = config.host.stem

for name in declared.names where config.apps[name].hostPort != null {
  let app = config.apps[name]
  let port = app.hostPort ?? 1
  let proxy = app.proxy

  when app.expose { firewall.rules."app-${name}" { tcp = [port], from = app.allowFrom } }
  warn len(app.allowFrom) == 0 || config.firewall.enable, "without `firewall.enable`, the app ${name} is open to everyone, whatever `allowFrom` says"

  when app.domain != null {
    assert address.isHostname(app.domain) && app.domain == lower(app.domain), "${toJson(app.domain)} is not a domain name in lower case"
    for other in wiring.appsByDomain[app.domain] where other.host != me || other.name != name {
      assert app.domain != fleet[other.host].apps[other.name].domain,
        "the app ${name} of ${me} and the app ${other.name} of ${other.host} both have the domain ${app.domain}"
    }
    warn app.domain == null || len(wiring.proxies) > 0, "no host of the fleet has `proxy.enable`, so nothing serves ${app.domain}"
    assert proxy != null || len(wiring.proxies) == 0,
      "the fleet has the proxies ${join(wiring.proxies, " and ")}; choose one with `apps.${name}.proxy`"
    assert proxy == null || proxy in wiring.proxies, "`apps.${name}.proxy` names ${toJson(proxy)}, which is no host with `proxy.enable`"
  }

  when app.domain != null && proxy != null && proxy != me && proxy in wiring.proxies {
    let network = fleet[proxy].proxy.network
    let isJoined = network == null || reach.hasJoined(me, network)
    let source =
      if network == null then fleet[proxy].host.ip
      else if network == "tailscale" then null
      else fleet[proxy].wireguard.networks?.[network].ip

    assert isJoined, "${proxy} reaches its apps over ${network ?? ""}, which ${me} has not joined"
    assert !config.firewall.enable || source != null || network != null,
      "the firewall opens the app ${name} to its proxy alone, whose address it does not know; set `host.ip` on ${proxy}"
    warn config.firewall.enable || app.expose,
      "without `firewall.enable`, anyone who reaches ${me} can use the app ${name} around its proxy; set that, or `expose = true`"
    when isJoined && network == "tailscale" { system.tailnetCallers = [{ host = proxy, port = port }] }
    when isJoined {
      firewall.rules."app-${name}-proxy" { tcp = [port], interface = default reach.linkOn(network), from = [source where source != null] }
    }
  }
}
