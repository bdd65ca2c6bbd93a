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

# A secret cannot be quoted, and Debian 12's Alertmanager reads no URL from a file. A block scalar takes a line as it is,
# and drops the line break that ends a file.
let verbatim(field: string, value: secret) = "        ${field}: |2-\n          ${value}\n"

let webhooks = [
  "      - send_resolved: true\n${verbatim("url", url)}" for url in values(config.monitoring.server.webhooks)
]

let mails = if mail == null then [] else [
  "      - send_resolved: true\n"
    + "        to: ${toJson(join(mail.to, ", "))}\n"
    + "        from: ${toJson(mail.from)}\n"
    + "        smarthost: ${toJson(address.withPort(mail.host, mail.port))}\n"
    + "        require_tls: ${mail.requireTls}\n"
    + (if mail.user == null then "" else "        auth_username: ${toJson(mail.user)}\n")
    + (if mail.password == null then "" else verbatim("auth_password", mail.password)),
]

let section(name: string, items: list<secret>) = if len(items) == 0 then "" else "    ${name}:\n${join(items, "")}"

let configuration = """
  route:
    receiver: everyone
    group_by: [alertname, instance]
    repeat_interval: ${config.monitoring.server.repeat}s
  inhibit_rules:
    - source_matchers: [alertname=PoolFull]
      target_matchers: [alertname=PoolFilling]
      equal: [instance, pool]
  receivers:
    - name: everyone
  """ + section("webhook_configs", webhooks) + section("email_configs", mails)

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
  warn !config.monitoring.server.enable || len(webhooks) + len(mails) > 0,
    "the alerts reach nobody; set `monitoring.server.mail` or `monitoring.server.webhooks`"
}
