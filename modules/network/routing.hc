# Routing tables besides the main one, and the rules that lead to them.

import "../lib/address.hc" as address

## More routing tables, each under a label, with the rules that send packets there.
option network.routingTables: map<{
  ## Its number.
  id: int(1..4294967295),
  ## Its routes, by destination prefix. "0.0.0.0/0" and "::/0" are the defaults.
  routes: map<{
    ## The link to leave by, as in `network.interfaces`.
    link: string,
    ## The next hop; without one the destination is on the link itself.
    via: string?,
    ## The route's cost: the lowest wins.
    metric: int(0..4294967295)?,
  }>,
  ## Which packets are looked up in it. All that one rule names has to match.
  rules: list<{
    ## Their source: an address or a subnet.
    from: string?,
    ## Their destination.
    to: string?,
    ## Their firewall mark.
    mark: int(1..4294967295)?,
    ## The rules are tried from the lowest number up, and the main table comes at 32766.
    priority: int(1..4294967295) = 1000,
  }>,
}>

let tables = values(config.network.routingTables)

let routesOn(link: string) = [
  { destination = destination, via = hop.via, metric = hop.metric, table = table.id }
  for table in tables for destination, hop in table.routes where hop.link == link
]

## networkd keeps a rule in the file of a link, so a table's rules are with the link of its first route.
let rulesOn(link: string) = [
  rule + { table = table.id }
  for table in tables where len(table.routes) > 0 && values(table.routes)[0].link == link for rule in table.rules
]

for name, table in config.network.routingTables {
  assert len(table.routes) > 0, "the routing table ${name} has no route"
  assert !(table.id in [253, 254, 255]), "the routing table ${name} cannot have the number ${table.id}, which is one of the kernel's"
  for other, each in config.network.routingTables where other < name {
    assert each.id != table.id, "the routing tables ${other} and ${name} both have the number ${table.id}"
  }
  for destination, hop in table.routes {
    assert address.isCidr(destination), "${toJson(destination)} is not a prefix, such as \"198.51.100.0/24\""
    assert hop.via == null || address.isIp(hop.via), "the next hop to ${destination} is not an IP address"
    assert hop.link in config.network.interfaces, "the route to ${destination} leaves by ${toJson(hop.link)}, which is not in `network.interfaces`"
  }
  for rule in table.rules {
    let ends = [each ?? "" for each in [rule.from, rule.to] where each != null]
    assert len(ends) > 0 || rule.mark != null, "a rule of the routing table ${name} would match every packet; give it `from`, `to` or `mark`"
    for each in ends { assert address.isIpOrCidr(each), "${toJson(each)} is neither an IP address nor a subnet" }
    assert len(unique([contains(each, ":") for each in ends])) <= 1, "a rule of the routing table ${name} mixes IPv4 and IPv6"
  }
}
