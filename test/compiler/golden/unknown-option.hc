import "common/base.hc"

app.prot = 80
port = 80
app.sites.blog { root = "/srv", certificate = "x" }
when config.app.sites.blog.tsl { config.app.port = 443 }
