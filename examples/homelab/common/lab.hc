# What every machine of the home lab shares.

let gateway = "192.168.1.1"

## The machine's address on the home network.
option lab.ip: string

time.zone = "Europe/Berlin"
ssh { enable = true, passwordAuthentication = false }
firewall.enable = true
monitoring.enable = true
proxy.trust = true

users.admin {
  uid = 1000
  sudo = true
  # Replace this with your own key: nobody holds the private half of this one.
  authorizedKeys = ["ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh admin@example.org"]
}

host.address = config.lab.ip
network {
  interfaces.eno1 { addresses = ["${config.lab.ip}/24"], gateways = [gateway] }
  dns = [fleet.gate.lab.ip, gateway]
}

zfsRoot { enable = true, encryption = "luks", passphrase = secret("prompt:Disk passphrase of ${config.host.stem}") }
dropbear { enable = true, authorizedKeys = config.users.admin.authorizedKeys }
impermanence.enable = true
