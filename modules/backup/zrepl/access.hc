# What lets zrepl's peers in: an account for each, or a certificate and open ports.

import "../../lib/lock.hc" as lock
import "../../lib/reach.hc" as reach
import "../../lib/shell.hc" as shell
import "../ends.hc" as ends
import "../server.hc" as server
import "../source.hc" as source
import "transport.hc" as transport

let me = config.host.stem
let edges = [edge for edge in source.outgoing + server.edges where edge.engine == "zrepl" && edge.mode != "local"]
let served = [edge for edge in edges where ends.listenerOf(edge) == me]

## Who connects to this host's zrepl by TLS, and where.
computed option zrepl.tlsClients: list<{
  ## The peer.
  client: string,
  ## The port.
  port: port,
}> = unique([{ client = ends.clientOf(edge), port = transport.tlsPort(edge) } for edge in served where ends.usesTls(edge)])

let logins = [edge for edge in served where !ends.usesTls(edge) && ends.isKnown(edge, ends.clientOf(edge))]

for peer, own in groupBy(logins, [ends.clientOf(edge) for edge in logins]) {
  let account = transport.account(peer)
  let identities = unique([transport.identity(edge) for edge in own])
  let loginShell = "/usr/libexec/hostc/backup-shells/${account}"
  system.files."${loginShell}" {
    text = """
      #!/bin/sh
      [ "$2" = forced ] || SSH_ORIGINAL_COMMAND=$2
      for identity in ${shell.command(identities)}; do
        [ "$SSH_ORIGINAL_COMMAND" != "$identity" ] || exec sudo -n /usr/bin/zrepl stdinserver "$identity"
      done
      echo 'this account only serves zrepl' >&2
      exit 1
      """
    mode = "0755"
  }
  users."${account}" {
    system = true
    home = "/"
    shell = loginShell
    description = "Connects ${peer} to zrepl"
    authorizedKeys = ["restrict,command=\"forced\" ${lock.keyOf(peer, "backup")}"]
  }
  system.keptPackages = ["sudo"]
  system.alwaysShown = ["/etc/sudoers.d/${account}"]
  system.files."/etc/sudoers.d/${account}" {
    text = join(["${account} ALL=(root) NOPASSWD: /usr/bin/zrepl stdinserver ${replace(each, ":", '\:')}\n" for each in identities], "")
    mode = "0440"
  }
}

when len(config.zrepl.tlsClients) > 0 {
  firewall.rules.zrepl { tcp = [each.port for each in config.zrepl.tlsClients], interface = reach.linkOn(config.backup.network) }
}

when any([ends.usesTls(edge) for edge in edges]) {
  let restart = ["zrepl" where len(config.zrepl.jobs) > 0 && !config.vm.active]
  when config.zrepl.tls == null {
    system.packages = ["openssl"]
    # It is no CA, so it vouches for no name but its own.
    system.keys."${ends.certificateName(me)}".scripts {
      make = shell.command([
        "openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", "-", "-days", "36500", "-subj", "/CN=${me}",
        "-addext", "subjectAltName=DNS:${me}", "-addext", "basicConstraints=critical,CA:FALSE",
      ])
      show = 'certificate=$(openssl x509 -in "$1"); echo "x509 $(echo "$certificate" | grep -v -e ----- | tr -d "\n")"'
    }
  } else {
    system.files."${transport.certificateFile}" { text = config.zrepl.tls.certificate, restart = restart }
    system.files."${transport.keyFile}" { secret = config.zrepl.tls.key, restart = restart }
  }
}
