# Which proxy serves which domain. Nothing here reads `config`, so each list is computed once for the whole fleet.

let proxies = [name for name, peer in fleet where peer.proxy.enable]

## The proxy of a host's apps, unless one names another: the host itself, or else the only one.
let usualFor(host: string) = if host in proxies then host else if len(proxies) == 1 then proxies[0] else null

## Every app that has a domain.
let published = [
  { host = host, name = name, domain = app.domain ?? "", proxy = app.proxy ?? "" }
  for host, peer in fleet for name, app in peer.apps where app.enable && app.domain != null
]
let appsByDomain = groupBy(published, [app.domain for app in published])

## Every site, of an app or written by hand.
let sites = [{ domain = domain, proxy = proxy } for proxy in proxies for domain in keys(fleet[proxy].proxy.sites)]
let sitesByDomain = groupBy(sites, [site.domain for site in sites])

## The proxies that have an authority of their own.
let authorities = [
  proxy for proxy in proxies
  where fleet[proxy].proxy.tls == "internal" || any([site.tls == "internal" for site in values(fleet[proxy].proxy.sites)])
]
