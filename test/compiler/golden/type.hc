import "common/base.hc"

app.port = "80"
app.port = 70000
app.mode = "psuh"
app.cache = 1024
app.sites.blog.root = "srv/blog"
users.a.groups = "wheel"
users.a.shell = "/bin/${config.app.note}"
app.note = "token: ${secret("env:TOKEN")}"
app.note = "port " + config.app.port
for site in config.app.sites { }
when config.app.mode == "pul" { }
app.note = join(["a"])
