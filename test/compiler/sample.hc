# A little of everything, for the tests that damage a module.
type Content = { type: "luks", name: string = key, content: Content? } | { type: "zfs", pool: string }
type Site = { root: path = "/srv/${key}", port: port = 80, url: string = "http://${self.root}", tags: set<string> }

option app.sites: map<Site>
option app.disks: map<Content>
option app.rules: list<{ from: string("^[a-z]+$"), limit: size | percent = 50% }>
option app.token: secret? = "T=${secret("env:TOKEN")}"
option out.text: lines
option out.count: int(0..100) = len(config.app.sites) * 2
option out.delay: duration = 30s + 1m / 2

let names = ["blog", "shop"]
let describe(site: Site, loud: bool) = if loud then upper(site.url) else "${site.port}"
let extra = { port = 8080, tags = sort(names) }

for index, name in names where name != "none" {
  app.sites."${name}" { port = default 8000 + index, tags = before [name] }
}
app.sites.shop = extra
app.disks.main { type = "luks", content = force { type = "zfs", pool = "tank" } }
app.rules = [{ from = name, limit = 1GiB } for name in keys(config.app.sites)]

for name, disk in config.app.disks {
  when disk.type == "luks" && disk.content != null { out.text = "${disk.name} ${disk.content.type}" } else { out.text = name }
}
out.text = after join([describe(site, "blog" in site.tags) for _, site in config.app.sites], ", ")
out.text = """
  ${config.app.sites?.wiki.root ?? toJson(config.app.rules[0])}
  """
computed option out.free: map<any>
out.free.sites = merge([{ "${name}" = site + { port = 1 } } for name, site in config.app.sites])
out.free.words = let last = fold(text = "", text + name for name in names) in [last, "loud" where len(last) > 3]
assert all([peer.out.count > 1 for _, peer in fleet]), 'too few sites'
