# Trust in the authorities of the fleet's proxies.

import "../lib/lock.hc" as lock
import "certificates.hc" as certificates
import "fleet.hc" as wiring

## Makes this host trust the authority of each proxy of the fleet that has `tls = "internal"`.
## Set it in a module that all hosts import, for those that run none of these services.
option proxy.trust: bool =
  config.proxy.enable || config.dns.enable || config.monitoring.server.enable || len(config.apps) > 0

## Those whose certificate the lock file has.
let known = [proxy for proxy in wiring.authorities where lock.keyOf(proxy, certificates.keyName) != ""]

let fileOf(proxy: string) = "/usr/local/share/ca-certificates/hostc-${proxy}.crt"

let certificateOf(proxy: string) =
  let text = split(lock.keyOf(proxy, certificates.keyName), " ")[1] in
  let rows = [slice(text, i * 64, i * 64 + 64) for i in range(0, (len(text) + 63) / 64)] in
  "-----BEGIN CERTIFICATE-----\n${join(rows, "\n")}\n-----END CERTIFICATE-----\n"

when config.proxy.trust {
  for proxy in wiring.authorities where !(proxy in known) {
    system.deferred."the authority of ${proxy}" { kind = "trust", reason = lock.waitingFor(proxy, certificates.keyName) }
  }
  for proxy in known {
    system.packages = ["ca-certificates"]
    system.files."${fileOf(proxy)}" { text = certificateOf(proxy), tasks = ["trust-authorities"] }
    system.alwaysShown = ["trust-authorities"]
    tasks.trust-authorities {
      description = "trust the authorities of the fleet's proxies"
      stage = "files"
      needs = "chroot"
      run = "update-ca-certificates --fresh >/dev/null"
      undo = "! command -v update-ca-certificates >/dev/null || update-ca-certificates --fresh >/dev/null"
    }
  }
}
