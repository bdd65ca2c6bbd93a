# Alertmanager, and where it sends the alerts.

import "../lib/address.hc" as address

## A bare mail address, such as "ops@example.org".
type MailAddress = string('^[A-Za-z0-9._%+=-]+@[A-Za-z0-9.-]+$')

## URLs, by any name, to which every alert is posted in Alertmanager's JSON.
option monitoring.server.webhooks: map<secret>

## Sends every alert by mail.
option monitoring.server.mail: {
  ## The recipients.
  to: set<MailAddress>,
  ## The sender.
  from: MailAddress,
  ## The name or address of the mail server.
  host: string,
  ## Its port. 465 has TLS from the start.
  port: int(1..65535) = 587,
  ## The account to log in with.
  user: string?,
  ## Its password.
  password: secret?,
  ## Refuses a server that offers no STARTTLS.
  requireTls: bool = self.port != 465,
}?

## How often an alert that lasts is sent again.
option monitoring.server.repeat: duration = 12h

## The port of Alertmanager, which listens on loopback only.
option monitoring.server.alertmanagerPort: int(1..65535) = 9093

let unit = "prometheus-alertmanager"
let file = "/etc/hostc/monitoring/alertmanager.yml"
let mail = config.monitoring.server.mail

let webhooks = values(config.monitoring.server.webhooks)

let configuration = template("alertmanager.yml.hbs", {
  repeat = config.monitoring.server.repeat,
  webhooks = webhooks,
  mail = if mail == null then null else mail + {
    to = join(mail.to, ", "),
    smarthost = address.withPort(mail.host, mail.port),
    logsIn = mail.user != null && mail.password != null,
  },
})

when config.monitoring.server.enable {
  system.packages = [unit]
  system.state."/var/lib/prometheus/alertmanager".owner = "prometheus"
  system.files."${file}" { secret = configuration, validate = ["/usr/bin/amtool", "check-config"], restart = [unit] }
  # An empty cluster address closes port 9094.
  system.files."/etc/default/${unit}" {
    text = "ARGS=\"--config.file=/run/credentials/${unit}.service/config --cluster.listen-address="
      + " --web.listen-address=127.0.0.1:${config.monitoring.server.alertmanagerPort}\"\n"
    restart = [unit]
  }
  # The file stays root's: node_exporter runs as the same user, and faces the network.
  systemd.services."${unit}" { enable = default true, service.LoadCredential = "config:${file}" }

  assert config.monitoring.server.repeat >= 5m, "`monitoring.server.repeat` must be at least 5m"
  when mail != null {
    assert len(mail.to) > 0, "`monitoring.server.mail.to` names nobody"
    assert address.isIp(mail.host) || address.isHostname(mail.host),
      "${toJson(mail.host)} is no host name or IP address; the port goes in `monitoring.server.mail.port`"
    assert (mail.user == null) == (mail.password == null), "`monitoring.server.mail` needs both `user` and `password`, or neither"
  }
  warn !config.monitoring.server.enable || len(webhooks) > 0 || mail != null,
    "the alerts reach nobody; set `monitoring.server.mail` or `monitoring.server.webhooks`"
}
