import "common/bsae.hc"
import "common/base"
import "common"

app.port = 80
