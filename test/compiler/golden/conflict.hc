import "common/base.hc"

app.mode = "pull"
users.a.uid = 1000
homes.a = "/srv/a"
