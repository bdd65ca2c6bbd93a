# The scripts of `boot.initramfs.hooks`.
# shellcheck shell=sh

# An installer that kexec started has the scripts, and nothing that they need.
start_hooks() {
  [ -d /hostc/hooks ] && [ -d /hostc/keys ] || return 0
  for name in dev proc sys; do
    if [ -d /hostc/tools ]; then mount -o bind /$name /hostc/tools/$name; fi
  done
  for hook in /hostc/hooks/*.start; do
    sh "$hook" </dev/null >>/run/hostc/hooks.log 2>&1 &
    hooks="${hooks:-} $!"
  done
}

stop_hooks() {
  [ -n "${hooks:-}" ] || return 0
  for process in $hooks; do end_tree "$process"; done
  for hook in /hostc/hooks/*.stop; do
    [ ! -e "$hook" ] || timeout 20 sh "$hook" </dev/null >>/run/hostc/hooks.log 2>&1
  done
  for name in dev proc sys; do
    if [ -d /hostc/tools ]; then umount -l /hostc/tools/$name; fi
  done
}
