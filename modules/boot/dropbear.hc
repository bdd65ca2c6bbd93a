# An SSH server in the initramfs, through which `hostc unlock` sends the passphrase of the root.

## Lets the encrypted root be unlocked over SSH. It needs `zfsRoot` or `boot.enable`.
option dropbear.enable: bool = false

## The port that it listens on.
option dropbear.port: port = 2222

## Public keys that may log in to it, as root. dropbear knows only the options `command`, `restrict`,
## `permitopen` and `no-…`.
option dropbear.authorizedKeys: set<string>

## Kernel modules that the network card needs, such as "r8169".
option dropbear.drivers: set<string('^[A-Za-z0-9_][A-Za-z0-9_-]*$')>

## A static address in the kernel's form, "ADDRESS::GATEWAY:NETMASK:HOSTNAME:INTERFACE"; by default DHCP is used.
option dropbear.ip: string('^[0-9]{1,3}(\.[0-9]{1,3}){3}(:[A-Za-z0-9._-]*){3,9}$')?

let keyOption = '(restrict|no-[a-zA-Z0-9-]+|(command|permitopen)="([^"\\]|\\.)*")'
let keyType = '(ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp[0-9]+|sk-[a-z0-9-]+@openssh\.com)'
let usable(line: string) =
  matches(trim(line), "^(${keyOption}(,${keyOption})* +)?${keyType} +[A-Za-z0-9+/=]+( [^\\n]*)?$")

when config.dropbear.enable {
  let authorized = config.dropbear.authorizedKeys
  let installed = config.zfsRoot.enable || config.boot.enable

  assert installed, "dropbear unlocks a root that hostc installs, and both `zfsRoot.enable` and `boot.enable` are false"
  assert len(authorized) > 0, "nobody could unlock the host: `dropbear.authorizedKeys` has no key"
  for line in authorized {
    assert usable(line),
      "dropbear would ignore the key `${slice(line, 0, 40)}…`: it takes a public key with no options but command, restrict, permitopen and no-…"
  }
  warn !installed || config.boot.encrypted, "dropbear has nothing to unlock, since the root is not encrypted"

  system.keptPackages = ["dropbear-initramfs"]
  # For a boot with Debian's own scripts; hostc's reads /etc/hostc/boot.conf. No passwords and no forwarding.
  system.files."/etc/dropbear/initramfs/dropbear.conf".text =
    "DROPBEAR_OPTIONS=\"-p ${config.dropbear.port} -s -j -k -I 300\"\n"
  system.alwaysShown = ["/etc/dropbear/initramfs/authorized_keys"]
  system.files."/etc/dropbear/initramfs/authorized_keys" {
    text = join(["${trim(line)}\n" for line in authorized], "")
    mode = "0600"
  }
  when len(config.dropbear.drivers) > 0 {
    system.files."/etc/initramfs-tools/modules".text = join(["${driver}\n" for driver in config.dropbear.drivers], "")
  }
  when config.dropbear.ip != null { boot.kernelParams = ["ip=${config.dropbear.ip}"] }
}
