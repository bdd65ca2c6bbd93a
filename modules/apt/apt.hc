# Where packages come from, and which versions are chosen.

import "../adopted.hc" as adoption
import "../lib/shell.hc" as shell

## One word of an apt source.
type AptWord = string('^[^\s#\x00-\x1f]+$')

## More repositories, each written to /etc/apt/sources.list.d/NAME.sources.
option apt.sources: map<{
  ## The repository's address.
  url: string('^[a-z][a-z0-9+.-]*:[^\s#\x00-\x1f]+$'),
  ## Its suites. A flat repository has a path that ends in a slash, such as "./".
  suites: set<AptWord> = [config.host.release],
  ## Its components; a flat repository has none.
  components: set<AptWord> = if any([endsWith(suite, "/") for suite in self.suites]) then [] else ["main"],
  ## The architectures to fetch; by default the host's.
  architectures: set<AptWord>,
  ## The signing key as armoured text, trusted for this repository only.
  key: string?,
  ## Where the host fetches the signing key instead.
  keyUrl: string('^(https?|file):[^\s\x00-\x1f]+$')?,
  ## The SHA-256 that the file at `keyUrl` must have.
  keySha256: string('^[0-9a-f]{64}$')?,
  ## A keyring that the host has already, for a source with neither `key` nor `keyUrl`.
  signedBy: string('^/[^\s#,\x00-\x1f]+$')?,
  ## Accepts the repository without a signature.
  trusted: bool = false,
}>

## Preferences among versions, as in apt_preferences(5).
option apt.pins: map<{
  ## Names or patterns of the packages.
  packages: set<AptWord> = [key],
  ## Which versions, such as "release n=trixie-backports" or "version 1.2.*".
  pin: string('^(release|version|origin) [^\x00-\x1f]+$'),
  ## Their priority: 500 is the usual one, 1000 and more allow a downgrade, and less than 0 forbids them.
  priority: int(-32768..32767),
}>

## Packages that apt must not upgrade.
option apt.holds: set<string>

## Packages that must not be installed. One that hostc has removed comes back when it leaves this set.
option apt.absent: set<string>

## Components to add to the Debian mirror that the host already uses.
option apt.components: set<"contrib" | "non-free" | "non-free-firmware">

let isFileName(name: string) = matches(name, '^[A-Za-z0-9_][A-Za-z0-9_.-]*$')
let isHttps(url: string?) = url != null && startsWith(url, "https:")

let description(name: string) =
  let source = config.apt.sources[name] in
  toJson([[source.url, source.suites, source.components, source.architectures, source.key, source.keyUrl, source.signedBy, source.trusted]])
let isAdopted(name: string) = config.adopted.machine != null && adoption.holds("apt source ${name}", description(name))
when config.adopted.machine != null {
  for name in keys(config.apt.sources) { adopted.now."apt source ${name}" = adoption.fingerprint(description(name)) }
}

# Comes before the keys are fetched, which may need it.
when any([isHttps(source.url) || isHttps(source.keyUrl) for name, source in config.apt.sources where !isAdopted(name)]) {
  system.keptPackages = ["ca-certificates"]
  tasks.apt-certificates {
    description = "install the certificates that HTTPS repositories need"
    stage = "apt"
    needs = "chroot"
    unless = "[ -s /etc/ssl/certs/ca-certificates.crt ]"
    run = '''
      # The repositories that need the certificates cannot be read yet.
      apt-get -q update || true
      DEBIAN_FRONTEND=noninteractive apt-get -q -y -o DPkg::Lock::Timeout=300 install --no-remove --no-install-recommends ca-certificates
      '''
  }
}

for name, source in config.apt.sources where !isAdopted(name) {
  let file = "/etc/apt/sources.list.d/${name}.sources"
  let keyring = "/etc/apt/keyrings/hostc-${name}.${if source.key != null then "asc" else "gpg"}"
  let signed = source.key != null || source.keyUrl != null
  let flat = [suite for suite in source.suites where endsWith(suite, "/")]
  let fetch(action: string) =
    shell.call(read("apt-key.sh"), [action, keyring, source.keyUrl ?? "", source.keySha256 ?? ""])

  assert isFileName(name), "apt would skip a source named ${toJson(name)}; use letters, digits and _ . -"
  assert source.key == null || source.keyUrl == null, "the source ${name} takes `key` or `keyUrl`, not both"
  assert source.keySha256 == null || source.keyUrl != null, "`keySha256` checks `keyUrl`, which the source ${name} lacks"
  assert source.keyUrl == null || !startsWith(source.keyUrl, "http:") || source.keySha256 != null,
    "anyone on the way could replace a key that is fetched over HTTP; give the source ${name} a `keySha256`"
  assert source.key == null || contains(source.key, "-----BEGIN PGP PUBLIC KEY BLOCK-----"),
    "the key of the source ${name} is not an armoured public key; `gpg --armor --export` prints one"
  assert len(source.suites) > 0, "the source ${name} needs a suite"
  assert len(flat) == (if len(source.components) == 0 then len(source.suites) else 0),
    "in the source ${name}, a suite that ends in a slash takes no components, and any other needs one"

  system.alwaysShown = [file]
  files."${file}".text = default template("apt.sources.hbs", source + { signedBy = if signed then keyring else source.signedBy })

  when source.key != null {
    files."${keyring}".text = default trim(source.key) + "\n"
  }
  when source.keyUrl != null {
    tasks."apt-key-${name}" {
      description = "fetch the signing key of ${name}"
      stage = "apt"
      needs = "chroot"
      unless = fetch("check")
      run = fetch("apply")
      undo = fetch("undo")
    }
  }
  when signed || source.signedBy != null || source.trusted {
    system.preconditions."apt-source-${name}" {
      test = shell.call(read("apt-source-unique.sh"), [file, source.url] + source.suites)
      message = "another file under /etc/apt already lists the repository of `apt.sources.${name}`, and apt refuses one repository with two keys; remove that entry"
    }
  }
}

for name, pin in config.apt.pins {
  assert isFileName(name), "apt would skip a pin named ${toJson(name)}; use letters, digits and _ . -, and set `packages`"
  assert len(pin.packages) > 0, "the pin ${name} names no package"
  assert pin.priority != 0, "apt ignores a pin of priority 0; use -1 to forbid a version"
  files."/etc/apt/preferences.d/${name}.pref".text =
    default "Package: ${join(pin.packages, " ")}\nPin: ${pin.pin}\nPin-Priority: ${pin.priority}\n"
}

let components(action: string) =
  shell.call(read("apt-components.sh"), [action] + config.apt.components)

when len(config.apt.components) > 0 {
  tasks.apt-components {
    description = "add ${join(config.apt.components, ", ")} to the Debian mirror"
    stage = "apt"
    needs = "chroot"
    unless = components("check")
    run = components("apply")
    undo = "rm -f /etc/apt/sources.list.d/zz-hostc-components.list /etc/apt/sources.list.d/zz-hostc-components.sources"
  }
}
