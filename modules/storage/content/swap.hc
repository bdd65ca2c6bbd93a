# Swap space. A unit of hostc's own sets up a random key, since Debian 13 reads crypttab only with a further package.

## Swap space.
type SwapContent = {
  ## Selects this kind of content.
  type: "swap",
  ## Encrypts it with a key that is made at each boot and never stored.
  randomKey: bool = false,
  ## The host may hibernate into it, and resumes from it. It needs `boot.enable`, and makes its disk a system disk.
  resume: bool = false,
  ## Options for swapon, such as "discard" or "pri=10".
  options: list<string>,
}

for layer in config.storage.layers where !layer.system || config.zfsRoot.enable || config.boot.enable {
  let content = layer.content
  when content.type == "swap" {
    let volume = "swap-${slice(layer.uuid, 0, 8)}"
    let device = if content.randomKey then "/dev/mapper/${volume}" else layer.device
    let trigger = if layer.automatic then "swap.target" else "${unitPath(layer.device)}.device"

    # Without the default dependencies, the boot does not wait for a dead disk.
    systemd.swaps."${device}" {
      options = unique(content.options + ["nofail"])
      wantedBy = [trigger]
      before = ["umount.target"]
      unit { DefaultDependencies = false, Conflicts = "umount.target" }
      when content.randomKey {
        requires = ["hostc-${volume}.service"]
        after = ["hostc-${volume}.service"]
      }
    }

    when content.randomKey {
      system.keptPackages = ["cryptsetup"]
      system.files."/usr/libexec/hostc/open-swap" { text = read("open-swap.sh"), mode = "0755" }
      systemd.services."hostc-${volume}" {
        description = "Encrypt the swap on disk ${layer.disk} with a random key"
        command = ["/usr/libexec/hostc/open-swap", layer.device, volume]
        wants = ["${unitPath(layer.device)}.device"]
        after = ["${unitPath(layer.device)}.device", "systemd-random-seed.service"]
        restartOnChange = false
        unit.DefaultDependencies = false
        service { Type = "oneshot", RemainAfterExit = true }
      }
    }
  }
}
