# The kernel's command line and modules.

## More words for the kernel's command line, without spaces, quotes or backslashes. They count from the next boot.
option boot.kernelParams: list<string('^[!#-&(-\[\]-~]+$')>

## Kernel modules to load now and at every boot.
option boot.kernelModules: set<string('^[A-Za-z0-9_][A-Za-z0-9_-]*$')>

## Options for kernel modules, such as `kvm_intel = ["nested=1"]`. They count from the next time that the module is loaded.
option boot.kernelModuleOptions: map<list<string('^[A-Za-z0-9_-]+(=[!#-\[\]-~]*)?$')>>

when len(config.boot.kernelModules) > 0 {
  system.packages = ["kmod"]
  files."/etc/modules-load.d/hostc.conf".text = default join(["${name}\n" for name in config.boot.kernelModules], "")
  for name in config.boot.kernelModules { system.resources.kernelModules."${name}" = {} }
}

when len(config.boot.kernelModuleOptions) > 0 {
  for name in keys(config.boot.kernelModuleOptions) {
    assert matches(name, '^[A-Za-z0-9_][A-Za-z0-9_-]*$'), "${toJson(name)} is not the name of a kernel module"
  }
  # modprobe reads the files in order, and the last value wins.
  files."/etc/modprobe.d/zz-hostc.conf".text =
    default join(["options ${name} ${join(words, " ")}\n" for name, words in config.boot.kernelModuleOptions where len(words) > 0], "")
}

let parameters = config.boot.kernelParams

when config.zfsRoot.enable || config.boot.enable {
  system.files."/etc/kernel/cmdline".text = join(parameters, " ") + "\n"
} else when len(parameters) > 0 {
  # A shell reads this file, and GRUB then reads the value as words of its own shell-like language.
  let words = join([quote(parameter) for parameter in parameters], " ")
  system.files."/etc/default/grub.d/hostc.cfg" {
    text = 'GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX "' + quote(words) + "\n"
    tasks = ["update-grub"]
  }
  tasks.update-grub {
    description = "put the kernel parameters into GRUB's menu"
    stage = "files"
    needs = "running"
    run = "update-grub"
    undo = "rm -f /etc/default/grub.d/hostc.cfg\nupdate-grub"
  }
  system.preconditions.grub {
    test = "test -x /usr/sbin/update-grub"
    message = "boot.kernelParams needs GRUB or a system that hostc installed, and this host has no update-grub"
  }
}
