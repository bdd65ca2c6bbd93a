# The disks: the family's files, and the backups of the other machines.

import "common/lab.hc"

lab.ip = "192.168.1.4"
zfsRoot.disks = ["/dev/disk/by-id/nvme-store"]

for bay in ["a", "b"] {
  disks."tank-${bay}" { device = "/dev/disk/by-id/ata-tank-${bay}", content { type = "zfs", pool = "tank" } }
}
pools.tank.layout = "mirror"
datasets."tank/photos".mountpoint = "/srv/photos"
datasets."tank/media" { mountpoint = "/srv/media", preset = "media" }
datasets."tank/macs" { mountpoint = "/srv/macs", properties.quota = 1TiB }

sanoid.templates.photos { hourly = 24, daily = 30, monthly = 12 }
sanoid.datasets."tank/photos".template = "photos"
backup.datasets = ["tank/photos"]
backup.server { enable = true, root = "tank/backups" }

samba.shares {
  photos { path = "/srv/photos", users = ["ada", "ben"], writable = true }
  media { path = "/srv/media", users = ["ada"], writable = true }
  macs { path = "/srv/macs", users = ["ada"], timeMachine = true }
}
nfs.exports."/srv/media".clients = ["apps"]
