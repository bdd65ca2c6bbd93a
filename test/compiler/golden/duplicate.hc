import "common/base.hc"

option app.port: int
option users.admin: bool
let a = 1
let a = 2
