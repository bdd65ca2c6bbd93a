# The proxy's certificates: Caddy's own ACME, lego's for the DNS challenge, and an authority of the proxy's own.

import "../lib/address.hc" as address
import "fleet.hc" as wiring

## Where a certificate comes from: a public authority, the proxy's own, or nowhere, for plain HTTP.
type ProxyTls = "acme" | "internal" | "off"

## An http or https address.
type ProxyUrl = string('^https?://[^\s"{}\\#\x00-\x1f]+$')

## Where the sites get their certificates.
option proxy.tls: ProxyTls = "acme"

## Where the authority sends warnings. The DNS challenge needs it.
option proxy.acme.email: string('^[^\s"{}\\#@]+@[^\s"{}\\#@]+$')?

## The ACME directory of another authority than Let's Encrypt.
option proxy.acme.directory: ProxyUrl?

## The certificate, as PEM text, by which that directory's own HTTPS is trusted.
option proxy.acme.certificate: string?

## Proves the domains through this DNS provider of lego's, for a proxy that the internet cannot reach, and for wildcards.
## `lego dnshelp` lists those that Debian's build has.
option proxy.acme.dns.provider: string('^[a-z0-9-]+$')?

## The provider's settings and credentials, as `lego dnshelp -c PROVIDER` names them.
option proxy.acme.dns.environment: map<secret | int | bool>

## More arguments for lego, such as "--dns.resolvers=192.0.2.53:53".
option proxy.acme.dns.extraArgs: list<string>

let program = "/usr/libexec/hostc/certificates"
let state = "/var/lib/caddy"
let ofDirectory = "/etc/caddy/acme-directory.pem"
let keyName = "proxy-authority"

let isDomain(domain: string) =
  domain == lower(domain) && address.isHostname(if startsWith(domain, "*.") then slice(domain, 2, 300) else domain)
let usesLego(tls: ProxyTls) = tls == "acme" && config.proxy.acme.dns.provider != null
let fileNameOf(domain: string) = replace(domain, "*", "_")
let fileOf(domain: string) = "${state}/hostc/${fileNameOf(domain)}.pem"

when config.proxy.enable {
  system.packages = ["openssl", "ca-certificates"]
  system.files."${program}" { text = read("certificates.sh"), mode = "0755" }
  when config.proxy.acme.certificate != null {
    system.files."${ofDirectory}" { text = config.proxy.acme.certificate, reload = ["caddy"] }
  }
  systemd.services.caddy.service {
    ExecStartPre = ["${program} placeholders"]
    ExecReload = ["", "${program} placeholders", "/usr/bin/caddy reload --config /etc/caddy/Caddyfile --force"]
  }

  when config.host.stem in wiring.authorities {
    system.keys."${keyName}".scripts {
      make = """
        key=$(openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256)
        printf '%s\\n' "$key"
        printf '%s\\n' "$key" | openssl req -x509 -key /dev/stdin -days 7300 -addext keyUsage=critical,keyCertSign,cRLSign \\
          -subj ${quote("/CN=hostc authority of ${slice(config.host.stem, 0, 40)}")}
        """
      show = 'echo "x509 $(openssl x509 -in "$1" -outform DER | base64 -w 0)"'
    }
    systemd.services.caddy.service {
      LoadCredential = ["authority:${unitText(config.system.keys[keyName].path)}"]
      ExecStartPre = ["${program} authority"]
    }
  }

  for domain, site in config.proxy.sites where site.tls == "acme" {
    assert !startsWith(domain, "*.") || usesLego(site.tls), "a public certificate for ${domain} needs `proxy.acme.dns.provider`"
    assert config.proxy.acme.directory != null || !matches(domain, '^[^.]*$|\.(home\.arpa|internal|lan|local|localhost|home|test)$'),
      "no public authority certifies ${domain}; set `proxy.tls = \"internal\"`"
  }

  for domain, site in config.proxy.sites where usesLego(site.tls) && isDomain(domain) {
    let unit = "hostc-certificate-${fileNameOf(domain)}"
    let directory = config.proxy.acme.directory ?? "https://acme-v02.api.letsencrypt.org/directory"
    system.packages = ["lego"]
    assert config.proxy.acme.email != null, "the DNS challenge needs `proxy.acme.email`"
    systemd.services."${unit}" {
      description = "Get or renew the certificate of ${domain}"
      command = [
        program, "obtain", domain, fileOf(domain), "${state}/lego/${slice(sha256(directory), 0, 12)}",
        "--server=${directory}", "--email=${config.proxy.acme.email ?? ""}", "--dns=${config.proxy.acme.dns.provider ?? ""}",
      ] + config.proxy.acme.dns.extraArgs
      environment = config.proxy.acme.dns.environment
      when config.proxy.acme.certificate != null { environment.LEGO_CA_CERTIFICATES = ofDirectory }
      user = "caddy"
      harden = true
      wantedBy = ["multi-user.target"]
      wants = ["network-online.target"]
      after = ["network-online.target", "caddy.service"]
      service {
        Type = "oneshot"
        TimeoutStartSec = 30m
        ReadWritePaths = state
        ExecStartPost = ["+/usr/bin/systemctl try-reload-or-restart caddy.service"]
      }
    }
    systemd.timers."${unit}" {
      description = "Renew the certificate of ${domain}"
      onCalendar = default "daily"
      timer.RandomizedDelaySec = 12h
    }
  }
}
