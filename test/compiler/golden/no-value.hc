import "common/base.hc"

app.sites.blog {
  tls = false
}
users.a.shell = "/bin/sh"
