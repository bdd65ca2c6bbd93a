# The services. Each block gives one its data, name, certificate, backup and uptime probe.

import "common/lab.hc"

lab.ip = "192.168.1.3"
zfsRoot.disks = ["/dev/disk/by-id/nvme-apps-a", "/dev/disk/by-id/nvme-apps-b"]

apps.feeds {
  image = "docker.io/miniflux/miniflux:2.2.6"
  port = 8080
  domain = "feeds.home.arpa"
  database = "postgresql"
  health = "/healthcheck"
  environment {
    DATABASE_URL = "${config.apps.feeds.postgresql.url}?sslmode=disable"
    BASE_URL = "https://feeds.home.arpa"
    RUN_MIGRATIONS = 1
    CREATE_ADMIN = 1
    ADMIN_USERNAME = "admin"
    ADMIN_PASSWORD = secret("generate:feeds-admin")
  }
}

apps.movies {
  image = "docker.io/jellyfin/jellyfin:10.10.7"
  port = 8096
  domain = "movies.home.arpa"
  data = ["/config"]
  volumes."/media".from = "/mnt/media"
  health = "/health"
}
packages = ["nfs-common"]
systemd.mounts."/mnt/media" { what = "${fleet.store.lab.ip}:/srv/media", type = "nfs4", options = ["ro"] }

apps.recipes {
  compose = "common/recipes.yaml"
  port = 9925
  domain = "recipes.home.arpa"
}
