import "common/base.hc"

let secure = config.app.port == 443
app.sites.blog { root = "/srv", tls = secure }
when config.app.sites.blog.tls { app.port = 443 }
