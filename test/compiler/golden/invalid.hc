import "common/base.hc"

let workers = 0
app.cache = 4GiB / workers
app.sites.blog.root = "/srv/blog"
app.note = config.app.sites.blgo.root
users.a.uid = [1000, 1001][2]
