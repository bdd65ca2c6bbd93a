# What features add to the initramfs. All of it goes into the overlay, so none of it needs `update-initramfs`.

## Scripts for busybox's sh, by name. Each starts in the background before the disks are opened, in the rescue system too.
option boot.initramfs.hooks: map<{
  ## It is ended when the root is mounted. `hostc-tool PROGRAM…` runs one of `boot.initramfs.tools`.
  start: string,
  ## Runs after that, to leave nothing behind.
  stop: string = "",
}>

## Programs and files of the system to take along. A program brings its libraries.
option boot.initramfs.tools: set<string('^/[A-Za-z0-9_./+-]+$')>

## Kernel modules to load.
option boot.initramfs.drivers: set<string('^[A-Za-z0-9_][A-Za-z0-9_-]*$')>

## Entries of `system.keys` to take along, as /hostc/keys/NAME. They lie on the ESP, which is not encrypted.
option boot.initramfs.keys: set<string('^[A-Za-z0-9_.-]+$')>

## Brings the network up even without dropbear.
option boot.initramfs.network: bool = false

## The overlay's files on the running system.
let overlay = "/usr/libexec/hostc/initramfs"

## A file here is in every generation's initramfs, under /hostc, once `publish` has run.
let shared = if config.zfsRoot.enable then "/persist/hostc/boot/shared" else "/var/lib/hostc/boot/shared"
let publish = "/usr/libexec/hostc/generations/main publish"

let wanted = config.boot.initramfs

when config.zfsRoot.enable || config.boot.enable {
  for name, hook in wanted.hooks {
    assert matches(name, '^[A-Za-z0-9_-]+$'), "the hook name ${toJson(name)} may hold only letters, digits, _ and -"
    system.files."${overlay}/hostc/hooks/${name}.start".text = hook.start
    when hook.stop != "" { system.files."${overlay}/hostc/hooks/${name}.stop".text = hook.stop }
  }
  for name in wanted.keys {
    assert name in config.system.keys, "`boot.initramfs.keys` names ${name}, which is not in `system.keys`"
    assert !matches(config.system.keys?.[name]?.path ?? "", '\s'),
      "the initramfs cannot take the key ${name} from a path with white space in it; change `system.keyDirectory`"
  }
  when len(wanted.tools) > 0 {
    system.files."${overlay}/usr/bin/hostc-tool" { text = read("initramfs/tool.sh"), mode = "0755" }
    boot.settings {
      tools = join(wanted.tools, " ")
      nameservers = join(unique(flatten([config.network.dns] + [link.dns for link in values(config.network.interfaces)])), " ")
    }
  }
  when len(wanted.keys) > 0 {
    boot.settings.keys = join(["${name}:${config.system.keys[name].path}" for name in wanted.keys where name in config.system.keys], " ")
  }
  when wanted.network { boot.settings.online = "true" }
}
