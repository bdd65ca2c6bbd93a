# LUKS volumes. Units open those on data disks, because a stock host's /etc/crypttab may hold its root's own line.

## An encrypted volume.
type LuksContent = {
  ## Selects this kind of content.
  type: "luks",
  ## Its name under /dev/mapper.
  name: string('^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$'),
  ## The passphrase that it is made with.
  passphrase: secret,
  ## Further passphrases or key files that open it, by a name of your choice. To change one, give it a new name.
  extraKeys: map<secret>,
  ## Keeps the passphrase under `system.keyDirectory`, and opens the volume with it at boot.
  storeKey: bool = true,
  ## Where the passphrase is kept.
  computed keyFile: path? = if self.storeKey then "${config.system.keyDirectory}/luks-${self.name}.key" else null,
  ## Passes discards on to the disk, which shows an observer which blocks are free.
  discard: bool = false,
  ## More arguments for `cryptsetup luksFormat`.
  formatArgs: list<string>,
  ## What the volume holds; by default it is left empty.
  content: DiskContent?,
}

for layer in config.storage.layers {
  let content = layer.content
  when content.type == "luks" {
    system.keptPackages = ["cryptsetup"]
    let keyFile = content.keyFile
    when !layer.system && keyFile != null {
      let device = "${unitPath(layer.device)}.device"
      # It has no stop command: nothing that an apply does may pull a volume from under its users.
      systemd.services."hostc-luks-${content.name}" {
        description = "Open the encrypted volume ${content.name}"
        command = [
          "/usr/sbin/cryptsetup", "open", "--type", "luks", "--key-file", keyFile,
          "--allow-discards" where content.discard,
          layer.device, content.name,
        ]
        wants = [device]
        after = [device]
        when layer.automatic {
          wantedBy = ["local-fs.target"]
          before = ["local-fs.target"]
          when !startsWith(config.disks?.[layer.disk]?.device ?? "", "/dev/zvol/") { before = ["zfs-import-cache.service"] }
        } else {
          wantedBy = [device]
        }
        restartOnChange = false
        unit {
          DefaultDependencies = false
          ConditionPathExists = "!/dev/mapper/${content.name}"
          RequiresMountsFor = unitWord(config.system.keyDirectory)
        }
        service { Type = "oneshot", RemainAfterExit = true }
      }
    }
  }
}
