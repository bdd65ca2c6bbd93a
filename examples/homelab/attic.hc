# One large disk, in another room. It keeps a second copy of all that is offered.

import "common/lab.hc"

lab.ip = "192.168.1.5"
zfsRoot.disks = ["/dev/disk/by-id/nvme-attic"]

disks.cold { device = "/dev/disk/by-id/ata-cold", content { type = "zfs", pool = "cold" } }
pools.cold {}
backup.server { enable = true, root = "cold/backups" }
