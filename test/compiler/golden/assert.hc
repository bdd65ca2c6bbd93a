import "common/base.hc"

app.port = 22
users.toor.uid = 0

assert config.app.port != 22, "the app cannot share SSH's port"
warn config.app.mode == "pull", "pushing needs a key on the server"
