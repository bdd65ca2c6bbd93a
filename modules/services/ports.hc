# Two services cannot listen on one port.

## The ports that services listen on, so that `check` finds a clash.
option system.ports: list<{
  ## Who listens, such as "the app wiki".
  owner: string,
  ## The port.
  port: int(1..65535),
  ## Its protocol.
  protocol: "tcp" | "udp" = "tcp",
}>

let tcp(owner: string, port: int) = { owner = owner, port = port, protocol = "tcp" }

let builtIn = [tcp("sshd", port) for port in unique([config.ssh.port] + config.ssh.extraPorts)] + [
  tcp("node_exporter", config.monitoring.port) where config.monitoring.enable,
  tcp("Prometheus", config.monitoring.server.port) where config.monitoring.server.enable,
  tcp("Alertmanager", config.monitoring.server.alertmanagerPort) where config.monitoring.server.enable,
]

for i, one in config.system.ports {
  for other in builtIn + slice(config.system.ports, 0, i) where other.owner != one.owner {
    assert one.port != other.port || one.protocol != other.protocol,
      "${other.owner} and ${one.owner} both listen on ${upper(one.protocol)} port ${one.port} of ${config.host.stem}"
  }
}
