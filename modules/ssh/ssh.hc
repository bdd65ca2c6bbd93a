# The OpenSSH server. What is left unset stays as the host has it, so enabling this closes no way in.

import "../adopted.hc" as adoption
import "../lib/address.hc" as address
import "../lib/shell.hc" as shell
import "../users.hc" as users

## Keywords of sshd_config(5). True is `yes` and false is `no`.
type SshdSettings = map<string | int | bool | duration>

## Installs and runs sshd, and records its host key in the lock file.
option ssh.enable: bool = false

## The port to listen on. Left unset, a host's own setting stands, and this follows `host.port`.
option ssh.port: port = if isSet(config.host.port) then config.host.port ?? 22 else 22

## More ports to listen on. With any, `ssh.port` is written out too, since one Port line ends sshd's default of 22.
option ssh.extraPorts: set<int(1..65535)>

## Whether a password is enough to log in.
option ssh.passwordAuthentication: bool?

## Whether and how root may log in.
option ssh.permitRootLogin: ("yes" | "prohibit-password" | "forced-commands-only" | "no")?

## The Ed25519 host key, which is made when missing. Once it is moved, sshd offers no other.
option ssh.hostKey: path = "/etc/ssh/ssh_host_ed25519_key"

## Where sshd looks for keys beside those in `users.NAME.authorizedKeys`. With [], only declared keys let anyone in.
option ssh.authorizedKeysFiles: list<string('^[^\s"#\\\x27]+$')> = [".ssh/authorized_keys", ".ssh/authorized_keys2"]

## Any other keyword.
option ssh.settings: SshdSettings

## Keywords for some connections only, by the criteria of a Match line, such as "User backup".
option ssh.match: map<SshdSettings>

let keysFiles = config.ssh.authorizedKeysFiles + ["/etc/ssh/authorized_keys.d/%u"]
let inspect(arguments: list<string>) = shell.call(read("sshd-config.sh"), arguments)

let render(value: string) = if value == "true" then "yes" else if value == "false" then "no" else value
let keywords(settings: SshdSettings) = ["${keyword} ${render("${value}")}" for keyword, value in settings]

let extraPorts = [port for port in config.ssh.extraPorts where port != config.ssh.port]

# A system that hostc installs has no port of its own to keep.
let setsPort = isSet(config.ssh.port) || len(extraPorts) > 0 || (config.ssh.port != 22 && config.zfsRoot.enable)

let lines =
  ["Port ${config.ssh.port}" where setsPort]
  + ["Port ${port}" for port in extraPorts]
  + [
    "HostKey ${config.ssh.hostKey}" where config.ssh.hostKey != "/etc/ssh/ssh_host_ed25519_key",
    "PasswordAuthentication yes" where config.ssh.passwordAuthentication == true,
    "PasswordAuthentication no\nKbdInteractiveAuthentication no" where config.ssh.passwordAuthentication == false,
    "PermitRootLogin ${config.ssh.permitRootLogin}" where config.ssh.permitRootLogin != null,
  ]
  + keywords(config.ssh.settings)
  + flatten([["Match ${criteria}"] + ["  ${line}" for line in keywords(settings)] for criteria, settings in config.ssh.match])

let description = join([
  toJson([isSet(config.ssh.port), config.ssh.port, config.ssh.extraPorts, config.ssh.hostKey]),
  toJson([config.ssh.passwordAuthentication, config.ssh.permitRootLogin, config.ssh.settings, config.ssh.match]),
], "")
let isAdopted = config.adopted.machine != null && adoption.holds("ssh", description)
when config.adopted.machine != null && config.ssh.enable { adopted.now.ssh = adoption.fingerprint(description) }

let writesSettings = config.ssh.enable && len(lines) > 0 && !isAdopted

let listenAddress = ([
  "${value}" for keyword, value in config.ssh.settings where lower(keyword) == "listenaddress"
] + [null])[0]
let listenOn(port: int) =
  if listenAddress == null then "${port}"
  else if address.isIp(listenAddress ?? "") then address.withPort(listenAddress ?? "", port)
  else listenAddress ?? ""

let writesKeys = isSet(config.ssh.authorizedKeysFiles) || len(users.keyed) > 0

when config.ssh.enable {
  system.keptPackages = ["openssh-server"]
  system.keys.host.path = config.ssh.hostKey
  when !isAdopted { systemd.services.ssh.enable = default true }

  assert isAdopted || config.systemd.services.ssh.enable, "`ssh.enable` needs the service ssh, which is turned off"
  assert matches(config.ssh.hostKey, '^[A-Za-z0-9/._+-]+$'), "`ssh.hostKey` may hold only letters, digits and / . _ + -"
  assert !((config.ssh.permitRootLogin ?? "yes") in ["no", "forced-commands-only"] && config.host.user == "root"),
    "hostc logs in as root, which `ssh.permitRootLogin` forbids; give another user `sudo` and a key, and make it `host.user`"

  # Where ssh.socket listens for sshd, sshd's own Port and ListenAddress have no effect.
  when (setsPort || listenAddress != null) && !isAdopted {
    systemd.dropIns."ssh.socket".socket {
      ListenStream = default [""] + [listenOn(port) for port in [config.ssh.port] + extraPorts]
      FreeBind = default true
    }
  }
} else {
  warn isSet(config.ssh.enable) || len(lines) == 0, "these SSH settings have no effect without `ssh.enable = true`"
}

# sshd takes the first value that it reads, and Debian's sshd_config starts by including these files in order.
when writesSettings {
  system.alwaysShown = ["/etc/ssh/sshd_config.d/00-hostc.conf"]
  system.files."/etc/ssh/sshd_config.d/00-hostc.conf" {
    text = join(lines, "\n") + "\n"
    reload = ["ssh"]
  }
}

when writesKeys {
  system.alwaysShown = ["/etc/ssh/sshd_config.d/00-hostc-keys.conf"]
  system.files."/etc/ssh/sshd_config.d/00-hostc-keys.conf" {
    text = "AuthorizedKeysFile ${join(keysFiles, " ")}\n"
    reload = ["ssh"]
  }
  system.preconditions.ssh-keys-files {
    test = inspect([if isSet(config.ssh.authorizedKeysFiles) then "first" else "covered"] + keysFiles)
    message = "this host's sshd has an AuthorizedKeysFile of its own, which hostc's would override or lose to; list its paths in `ssh.authorizedKeysFiles`, and keep it below the Include line of /etc/ssh/sshd_config"
  }
}

when writesSettings || writesKeys {
  system.preconditions.ssh-include {
    test = inspect(["included"])
    message = "sshd would not read hostc's settings; put `Include /etc/ssh/sshd_config.d/*.conf` at the top of /etc/ssh/sshd_config"
  }
}

let ownOptions = ["port", "hostKey", "passwordAuthentication", "permitRootLogin", "authorizedKeysFiles"]
let optionsFor(keyword: string) = [name for name in ownOptions where lower(name) in [lower(keyword), lower(keyword) + "s"]]
let isLine(text: string) = matches(text, '^[^\x00-\x1f]+$')
let isKeyword(word: string) = matches(word, '^[A-Za-z][A-Za-z0-9]*$') && !(lower(word) in ["match", "include"])

for keyword, value in config.ssh.settings {
  assert isKeyword(keyword), "${toJson(keyword)} cannot be a keyword in `ssh.settings`; Match blocks go in `ssh.match`"
  assert len(optionsFor(keyword)) == 0, "set `ssh.${join(optionsFor(keyword), "")}` instead of ${keyword}"
  assert isLine("${value}"), "the value of ${keyword} must be one line, and not empty"
}

for criteria, settings in config.ssh.match {
  assert isLine(criteria), "the criteria ${toJson(criteria)} must be one line, and not empty"
  for keyword, value in settings {
    assert isKeyword(keyword), "${toJson(keyword)} cannot be a keyword in a Match block"
    assert isLine("${value}"), "the value of ${keyword} must be one line, and not empty"
  }
}
