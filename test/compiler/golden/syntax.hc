import "common/base.hc"

app.note = “hello”
app.port: 80
app.cache = 10Gb
users.a.groups = ["wheel" "adm"]
app.note = "one \d two"
app.note = "never closed
improt "common/base.hc"
if true { app.port = 1 }
app.sites.my/site.root = "/srv"
app.port = 80;
app.note = if true then "a"
users.a.groups = after force []
let site = { root = default "/srv" }
app.note =
app.port = 1
when app.port = 80 { }
app { option inner: int }
