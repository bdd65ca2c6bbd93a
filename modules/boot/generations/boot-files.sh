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
      fail "the kernel $version has no driver $driver, which dropbear.drivers names"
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

# The overlay holds the host key of the initramfs, so it is made outside the generation.
make_overlay() (
  # shellcheck disable=SC1091
  . "$tree/etc/hostc/boot.conf"
  cp -a "$tree/usr/libexec/hostc/initramfs" "$work/overlay"
  cd "$work/overlay" || exit
  mkdir -p etc hostc/drivers hostc/host-keys
  cp "$tree/etc/hostc/boot.conf" hostc/
  cp "$tree/etc/hostid" etc/
  install -m 600 "$host_key" hostc/host-keys/initramfs
  dropbearconvert openssh dropbear "$host_key" hostc/dropbear_key 2>/dev/null
  ln -s /usr/bin/kmod hostc/insmod
  add_drivers
  find . -exec touch -h -d @0 {} +
  find . -mindepth 1 | sort | cpio --quiet --reproducible -o -H newc | gzip -n >"$work/overlay.gz"
)

store_boot_files() {
  require_bootable
  make_overlay
  linux=$(keep "$tree/boot/vmlinuz-$version")
  initrd=$(keep "$tree/boot/initrd.img-$version")
  overlay=$(keep "$work/overlay.gz")
}

# Notes the running config's disks for all generations, so that one from before a disk was replaced still finds them.
store_disks() (
  mkdir -p "$work/disks/hostc"
  cd "$work/disks" || exit
  grep -E '^(members|volumes|stack|esps)=' /etc/hostc/boot.conf >hostc/disks.conf
  touch -d @0 hostc/disks.conf
  echo hostc/disks.conf | cpio --quiet --reproducible -o -H newc | gzip -n >../disks.gz
  put "$store/disks.conf" <hostc/disks.conf
  keep ../disks.gz | put "$store/disks"
)
