option app.port: port = 8080
option app.mode: "pull" | "push" = "pull"
option app.note: string?
option app.cache: size = 1GiB
option app.sites: map<{ root: path, tls: bool = true }>

let domain = "example.org"

app.mode = "push"
