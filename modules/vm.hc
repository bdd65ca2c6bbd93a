# Trying a host in QEMU.

## True under `hostc vm`, whose machine has no network beyond itself. Read it to leave out what needs one.
option vm.active: bool = false
