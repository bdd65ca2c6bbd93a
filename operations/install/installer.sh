# Puts the installer's initramfs together, with nothing that any Linux lacks.
# shellcheck shell=sh

pad() { head -c $(((4 - $1 % 4) % 4)) /dev/zero; }

# header MODE SIZE NAME, in cpio's "newc" format.
header() {
  inode=$((inode + 1))
  printf '070701%08X%08X%08X%08X%08X%08X%08X%08X%08X%08X%08X%08X%08X%s\0' $inode "$1" 0 0 1 0 "$2" 0 0 0 0 $((${#3} + 1)) 0 "$3"
  pad $((111 + ${#3}))
}

# Everything is root's and for root alone, but for directories and the name servers.
archive() (
  cd "$1" || exit
  inode=0
  find . ! -name . | sort | while read -r name; do
    if [ -d "$name" ]; then
      header $((040755)) 0 "${name#./}"
    else
      size=$(wc -c <"$name")
      if [ "$name" = ./etc/resolv.conf ]; then mode=0100644; else mode=0100700; fi
      header $((mode)) $((size)) "${name#./}"
      cat "$name"
      pad $((size))
    fi
  done
  header 0 0 'TRAILER!!!'
)

# assemble BASE OVERLAY: prints the whole initramfs. Each part has to start at a multiple of four bytes.
assemble() {
  for part in "$1/initrd" "$1/tools"; do
    cat "$part"
    pad $(($(wc -c <"$part")))
  done
  archive "$2"
}

# find_room NAME KILOBYTES: a new directory in the first of these places that has the room and can run a program.
find_room() {
  for place in /var/tmp /root /tmp /dev/shm; do
    room=$place/hostc-$1
    rm -rf "$room"
    mkdir -m 700 "$room" 2>/dev/null || continue
    printf '#!/bin/sh\n' >"$room/try"
    chmod +x "$room/try"
    free=$(df -Pk "$room" | sed -n '2s/^[^ ]* *[0-9]* *[0-9]* *\([0-9]*\).*/\1/p')
    # The root of an initramfs reports no size.
    if "$room/try" 2>/dev/null && { [ "${free:-0}" -gt "$2" ] || [ -e /run/hostc/installer ]; }; then
      echo "$room"
      return
    fi
    rm -rf "$room"
  done
  fail "none of /var/tmp, /root, /tmp and /dev/shm has $(($2 / 1000)) MB free and allows programs"
}

kexec_in() {
  room=$1
  shift
  "$room/kexec/ld-linux-x86-64.so.2" --library-path "$room/kexec" "$room/kexec/kexec" "$@"
}

# load ROOM OPTIONS
load() {
  assemble "$1" "$1/overlay" >"$1/whole"
  kexec_in "$1" --kexec-file-syscall --load "$1/linux" --initrd="$1/whole" --command-line="$2" ||
    kexec_in "$1" --kexec-syscall --load "$1/linux" --initrd="$1/whole" --command-line="$2"
  rm -r "$1/whole" "$1/overlay" "$1/initrd" "$1/tools" "$1/linux"
}

# systemd stops everything in order, so that data which stays is left clean.
jump() {
  if [ -d /run/systemd/system ]; then
    rm -r "$1"
    systemctl start kexec.target --job-mode=replace-irreversibly --no-block
  else
    (
      sleep 1
      sync
      kexec_in "$1" --exec
    ) >/dev/null 2>&1 &
  fi
}
