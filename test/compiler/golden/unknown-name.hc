import "common/base.hc"

let base = 8000
let down(n: int) = down(n - 1)
option extra: str
app.port = bsae + 1
app.port = base-1
app.note = domain
app.note = uper(later)
app.mode = pull
when app.port == 80 { }
let later = "x"
