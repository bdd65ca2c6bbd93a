# Parts of a host that the config describes, but that the machine's own files still run. `hostc init --from` writes these.

## The start of the SHA-256 of /etc/machine-id on the machine that was described. Any other machine is refused.
option adopted.machine: string('^[0-9a-f]{12}$')?

## The fingerprint of each part as it was found: "network", "sanoid", "ssh", "sysctl", "time", "apt source NAME", "user NAME"
## or "pool NAME". While a part's options still give it, hostc writes nothing for that part. Edit them, or delete the entry,
## and hostc takes the part over.
option adopted.parts: map<string>

## The fingerprint that each part has now.
computed option adopted.now: map<string>

# Host files hold these fingerprints, so what a feature passes as its description must never change between releases.
let fingerprint(description: string) = slice(sha256(description), 0, 8)

# A system that hostc installs has no earlier set-up to lean on.
let isActive = config.adopted.machine != null && !config.zfsRoot.enable && !config.boot.enable

let holds(part: string, description: string) = isActive && config.adopted.parts?.[part] == fingerprint(description)

when isActive && len(config.adopted.parts) > 0 {
  system.preconditions.adopted {
    test = '[ "$(sha256sum </etc/machine-id | cut -c 1-12)" = ' + quote(config.adopted.machine) + " ]"
    message = "this is not the machine that `adopted` describes, so it would get no keys, network or snapshots; delete `adopted` from the host file"
  }
}
