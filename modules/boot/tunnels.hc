# Reaching dropbear over a private network. The initramfs is a member of its own, because its key lies on the ESP for anyone to read.

import "../lib/lock.hc" as lock
import "../lib/reach.hc" as reach
import "../lib/shell.hc" as shell
import "../wireguard/mesh.hc" as mesh
import "initramfs.hc" as initramfs

## An entry of `wireguard.networks` that the initramfs joins, with a key and an address of its own.
option dropbear.wireguard: string?

## Has the initramfs join the tailnet as a node of its own.
option dropbear.tailscale: {
  ## An auth key, which is used once, by the running host.
  authKey: secret,
  ## The tags to ask for. Give them no right to reach anything.
  tags: set<string('^tag:[A-Za-z][A-Za-z0-9-]*$')>,
  ## The node's name.
  hostname: string('^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$') = "${slice(reach.tailnetName, 0, 53)}-initramfs",
}?

## Where `unlock` and `status` find dropbear; by default at its address in those networks, or else where the host is.
option dropbear.address: string('^[A-Za-z0-9_:][A-Za-z0-9_.:-]*$')? =
  let network = config.dropbear.wireguard in
  let ip = if reach.isWireguard(network) then config.wireguard.networks[network].initramfsIp else "" in
  if ip != "" then ip else config.dropbear.tailscale?.hostname

let me = config.host.stem
let name = config.dropbear.wireguard

when config.dropbear.wireguard != null {
  assert config.dropbear.wireguard == null || config.dropbear.enable, "`dropbear.wireguard` needs `dropbear.enable`"
  assert reach.isWireguard(config.dropbear.wireguard), "`dropbear.wireguard` names ${toJson(name)}, which is not in `wireguard.networks`"
}

when config.dropbear.enable && reach.isWireguard(config.dropbear.wireguard) && mesh.isSubnet(config.wireguard.networks[name].subnet) {
  let network = config.wireguard.networks[name]
  let own = mesh.nodeOf(name, me, true)
  let id = mesh.idOf(name, true)
  let settings = "/hostc/wireguard/settings"

  assert network.initramfsIp != "", "${network.subnet} has no address left for the initramfs of ${me}"
  assert config.dropbear.wireguard == null || len(mesh.peersOf(name, own)) > 0,
    "the initramfs of ${me} would have nobody to call: no other member of ${name} has an `endpoint`"

  system.keys."${id}".scripts { make = mesh.makeKey, show = mesh.showKey }
  system.locked."${id}" = network.initramfsIp
  for peer in mesh.peersOf(name, own) where peer.key == "" {
    system.deferred."${peer.name} in ${name}, for the initramfs" {
      kind = "wireguard peer"
      reason = lock.waitingFor(peer.name, mesh.idOf(name, false))
    }
  }

  system.alwaysShown = ["${initramfs.overlay}${settings}.peers"]
  system.files {
    "${initramfs.overlay}/hostc/wireguard/link".text = read("../wireguard/link.sh")
    # Not the host's own port, where the others would send what is meant for the host.
    "${initramfs.overlay}${settings}".text =
      mesh.settings(name, "${network.initramfsIp}/${split(network.subnet, "/")[1]}", 0, "/hostc/keys/${id}", "")
    "${initramfs.overlay}${settings}.peers".text = mesh.peerLines(name, own)
    "${initramfs.overlay}/usr/bin/wg" { text = "#!/bin/sh\nexec hostc-tool wg \"$@\"\n", mode = "0755" }
  }
  boot.initramfs {
    tools = ["/usr/bin/wg"]
    drivers = ["wireguard"]
    keys = [id]
    hooks.wireguard {
      start = """
        until sh /hostc/wireguard/link up ${settings}; do sleep 5; done
        while sleep 10; do sh /hostc/wireguard/link resolve ${settings}; done
        """
      stop = "ip link delete ${mesh.linkOf(name)}\n"
    }
  }
}

when config.dropbear.tailscale != null {
  assert config.dropbear.tailscale == null || config.dropbear.enable && config.tailscale.enable,
    "`dropbear.tailscale` needs `dropbear.enable` and `tailscale.enable`"
}

let node(action: string) = shell.call(read("tailscale-node.sh"), [
  action,
  "${initramfs.shared}/tailscale.state",
  "${config.system.keyDirectory}/tailscale.initramfs",
  "--hostname=${config.dropbear.tailscale?.hostname ?? ""}",
  "--advertise-tags=${join(config.dropbear.tailscale?.tags ?? [], ",")}",
  "--login-server=${config.tailscale.loginServer ?? "https://controlplane.tailscale.com"}",
])

when config.dropbear.tailscale != null && config.dropbear.enable && config.tailscale.enable && !config.vm.active {
  boot.initramfs {
    tools = ["/usr/sbin/tailscaled", "/etc/ssl/certs/ca-certificates.crt"]
    # In this mode it passes what arrives on to the same port of 127.0.0.1, and needs no driver and no route.
    hooks.tailscale.start = """
      cp /hostc/tailscale.state /hostc/tools/tmp/ || exit
      while :; do
        hostc-tool tailscaled --tun=userspace-networking --state=/tmp/tailscale.state --statedir=/tmp --socket=/tmp/tailscale.sock
        sleep 5
      done
      """
  }
  system.alwaysShown = ["tailscale-initramfs"]
  tasks.tailscale-initramfs {
    description = "join the tailnet as the initramfs"
    unless = node("joined")
    run = node("join") + initramfs.publish
    input = config.dropbear.tailscale.authKey
    undo = node("forget") + initramfs.publish
  }
}
