# Unlocking with nobody there. The passphrase stays the only key of the disks; clevis keeps a copy that a TPM or Tang opens.

import "../lib/shell.hc" as shell
import "initramfs.hc" as initramfs

## Lets this machine's TPM 2.0 open the root. That protects disks that leave the machine, and not a machine that is stolen whole.
option clevis.tpm2: bool = false

## The TPM's registers that must be as they were at the last apply.
option clevis.pcrs: set<int(0..23)> = [7]

## Tang servers, by any name. The root opens while the host can reach them.
option clevis.tang: map<{
  ## Such as "http://192.168.1.1:7500".
  url: string('^http://[A-Za-z0-9.:/_\[\]-]*[A-Za-z0-9\]]$'),
  ## What `tang-show-keys` prints on that server.
  thumbprint: string('^[A-Za-z0-9_-]{43}$'),
}>

## How many of these, the TPM and each server, it takes.
option clevis.threshold: int(1..) = 1

let servers = [{ url = server.url, thp = server.thumbprint } for server in values(config.clevis.tang)]
let count = len(servers) + (if config.clevis.tpm2 then 1 else 0)

let registers = if len(config.clevis.pcrs) == 0 then {} else { pcr_bank = "sha256", pcr_ids = join(sort(config.clevis.pcrs), ",") }
let chip = if config.clevis.tpm2 then toJson(registers) else ""
let pins = merge([{ tpm2 = registers } where config.clevis.tpm2, { tang = servers } where len(servers) > 0])
let policy = toJson({ t = config.clevis.threshold, pins = pins })

let volumes = [layer for layer in config.storage.layers where layer.system && layer.content.type == "luks"]
let passphrases = [layer.content.passphrase for layer in config.storage.layers where layer.system && layer.content.type == "luks"]

let script(action: string) = shell.call(read("clevis.sh"),
  [action, policy, chip, "${initramfs.shared}/clevis.jwe", "${config.system.keyDirectory}/clevis"] + [layer.device for layer in volumes])

let programs(names: list<string>) = ["/usr/bin/${name}" for name in names]

when count == 0 {
  warn !isSet(config.clevis.threshold) && !isSet(config.clevis.pcrs) || isSet(config.clevis.tpm2),
    "these settings have no effect without `clevis.tpm2` or `clevis.tang`"
} else {
  assert count > 0 && config.boot.encrypted, "clevis opens an encrypted root that hostc installs, and this host has none"
  assert config.clevis.threshold <= count, "`clevis.threshold` is ${config.clevis.threshold}, but there are only ${count} to ask"
  warn count == 0 || config.dropbear.enable, "when clevis fails, only the console can unlock this host; set `dropbear.enable`"
}

when count > 0 && config.boot.encrypted {
  system.packages = ["clevis"]
  boot.initramfs {
    tools = programs(["bash", "cat", "jose", "clevis", "clevis-decrypt", "clevis-decrypt-sss"])
    # The rescue system opens nothing by itself.
    hooks.clevis.start = """
      [ -e /hostc/clevis.jwe ] && [ ! -e /run/hostc/installer ] || exit 0
      until passphrase=$(hostc-tool clevis decrypt </hostc/clevis.jwe); do sleep 10; done
      printf '%s\\n' "$passphrase" | hostc-unlock
      """
  }
  when config.clevis.tpm2 {
    system.packages = ["clevis-tpm2"]
    boot.initramfs.tools = programs(["mkdir", "mktemp", "rm", "clevis-decrypt-tpm2"])
      + programs(["tpm2_${verb}" for verb in ["createprimary", "load", "unseal", "flushcontext"]])
      + ["/usr/lib/x86_64-linux-gnu/libtss2-tcti-device.so.0"]
  }
  when len(servers) > 0 {
    boot.initramfs { tools = programs(["curl", "clevis-decrypt-tang"]), network = true }
  }
  system.alwaysShown = ["clevis"]
  tasks.clevis {
    description = "let clevis open the root"
    unless = script("bound")
    run = script("bind") + initramfs.publish
    input = config.zfsRoot.passphrase ?? passphrases?.[0] ?? ""
    record = script("record") + "echo ${quote(initramfs.publish)}"
    undo = script("unbind") + initramfs.publish
  }
}
