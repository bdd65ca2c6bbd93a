# A generation boots from three files: its kernel, Debian's initramfs, and an overlay with what is this
# host's own. They are stored under the hash of their content, so generations share them.
# shellcheck shell=sh disable=SC2034,SC2154

name_of() { sha256sum <"$1" | cut -c 1-20; }

# keep FILE: stores it, and prints its name.
keep() {
  name=$(name_of "$1")
  [ -e "$store/files/$name" ] || put "$store/files/$name" <"$1"
  echo "$name"
}

# The current directory as a part of an initramfs. The same files give the same bytes.
archive() {
  find . -exec touch -h -d @0 {} +
  find . -mindepth 1 | sort | cpio --quiet --reproducible -o -H newc | gzip -n
}

find_kernel() {
  version=$(printf '%s\n' "$tree"/boot/vmlinuz-* | sed 's/.*vmlinuz-//' | sort -V | tail -n 1)
  [ -s "$tree/boot/vmlinuz-$version" ] || fail 'the system has no kernel'
}

require_bootable() {
  find_kernel
  advice='no generation is made from it, and the host boots as before'
  [ -z "${pool:-}" ] || modinfo -b "$tree" -k "$version" zfs >/dev/null 2>&1 ||
    fail "the kernel $version has no ZFS module; $advice. Install its headers, or hold the kernel until ZFS supports it"
  image=$tree/boot/initrd.img-$version
  [ -s "$image" ] || fail "the kernel $version has no initramfs; $advice"
  [ ! -e "$store/files/$(name_of "$image")" ] || return 0
  contents=$(lsinitramfs "$image")
  for needed in $needs; do
    case $contents in *"$needed"*) ;; *) fail "the initramfs of $version lacks ${needed##*/}; $advice" ;; esac
  done
}

# Debian's initramfs may lack a driver, such as one for USB. Each is numbered to load after what it needs.
add_drivers() {
  count=100
  for driver in $drivers; do
    modules=$(modprobe -d "$tree" -S "$version" --show-depends "$driver") ||
      fail "the kernel $version has no driver $driver, which the initramfs is to load"
    for module in $(echo "$modules" | sed -n 's/^insmod \([^ ]*\).*/\1/p'); do
      count=$((count + 1))
      cp "$module" "hostc/drivers/$count-${module##*/}"
      for firmware in $(modinfo -F firmware "$module"); do
        if [ -f "$tree/usr/lib/firmware/$firmware" ]; then
          install -D -m 644 "$tree/usr/lib/firmware/$firmware" "usr/lib/firmware/$firmware"
        fi
      done
    done
  done
}

# Links are followed inside the tree. What is no program has no libraries, and the loader says so.
add_tools() {
  [ -n "$tools" ] || return 0
  list=$tools
  for tool in $tools; do
    libraries=$(chroot "$tree/" /lib64/ld-linux-x86-64.so.2 --list "$tool" 2>/dev/null | grep -o '/[^ ]* (0x' | cut -d ' ' -f 1)
    list="$list $libraries"
  done
  for name in dev etc proc sys tmp usr/bin; do mkdir -p hostc/tools/$name; done
  ln -s usr/bin hostc/tools/bin
  # shellcheck disable=SC2046,SC2086
  chroot "$tree/" tar --create --dereference -f - -C / $(printf '%s\n' $list | cut -c 2- | sort -u) >"$work/tools.tar" ||
    fail 'the system lacks a file that the initramfs is to take along'
  tar --extract -f "$work/tools.tar" -C hostc/tools
}

# The overlay holds the host key of the initramfs, so it is made outside the generation. A sealed image has no key yet.
make_overlay() (
  tools='' keys=''
  # shellcheck disable=SC1091
  . "$tree/etc/hostc/boot.conf"
  cp -a "$tree/usr/libexec/hostc/initramfs" "$work/overlay"
  cd "$work/overlay" || exit
  mkdir -p etc hostc/drivers hostc/host-keys hostc/keys
  cp "$tree/etc/hostc/boot.conf" hostc/
  cp "$tree/etc/hostid" etc/
  if [ -e "$host_key" ] || [ "${sealed:-}" != true ]; then
    install -m 600 "$host_key" hostc/host-keys/initramfs
    dropbearconvert openssh dropbear "$host_key" hostc/dropbear_key 2>/dev/null
    for key in $keys; do install -m 600 "${key#*:}" "hostc/keys/${key%%:*}"; done
  fi
  ln -s /usr/bin/kmod hostc/insmod
  add_drivers
  add_tools
  archive >"$work/overlay.gz"
)

store_boot_files() {
  require_bootable
  make_overlay
  linux=$(keep "$tree/boot/vmlinuz-$version")
  initrd=$(keep "$tree/boot/initrd.img-$version")
  overlay=$(keep "$work/overlay.gz")
}

# Notes the running config's disks for all generations, so that one from before a disk was replaced still finds them.
store_disks() {
  grep -E '^(members|volumes|stack|esps)=' /etc/hostc/boot.conf | put "$store/disks.conf"
  store_shared
}

# The part of the initramfs that is the same for all generations: the disks, and what features keep in `shared`.
store_shared() (
  [ -e "$store/disks.conf" ] || exit 0
  mkdir -p "$work/shared/hostc"
  cd "$work/shared" || exit
  for file in "$store/disks.conf" "$store"/shared/*; do
    [ ! -f "$file" ] || install -m 600 "$file" hostc/
  done
  archive >../shared.gz
  keep ../shared.gz | put "$store/disks"
)
