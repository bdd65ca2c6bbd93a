# The way in: names, certificates and alerts for the whole lab.

import "common/lab.hc"

lab.ip = "192.168.1.2"
zfsRoot.disks = ["/dev/disk/by-id/nvme-gate"]

dns { enable = true, forward = ["192.168.1.1"] }
proxy { enable = true, tls = "internal" }
proxy.sites."router.home.arpa".to = "http://192.168.1.1"
monitoring.server { enable = true, webhooks.phone = secret("env:ALERT_WEBHOOK") }
