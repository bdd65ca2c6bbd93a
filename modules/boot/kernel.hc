# The kernel's command line.

## More words for the kernel's command line, without spaces, quotes or backslashes. They count from the next boot.
option boot.kernelParams: list<string('^[!#-&(-\[\]-~]+$')>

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
