# Other hosts' public keys, from the lock file.

## A fleet host's public key of this name, or "" while the lock file has none.
let keyOf(host: string, name: string) = fleet[host].lock.keys?.[name] ?? ""

## Why something is deferred until then.
let waitingFor(peer: string, name: string) =
  "hostc.lock has no ${name} key of ${peer} yet; run `hostc apply ${join(unique([peer, config.host.stem]), ".hc ")}.hc` in the fleet's folder"
