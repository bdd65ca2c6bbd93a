# A generation boots from three files: its kernel, Debian's initramfs, and an overlay with what is this
# host's own. They are stored under the hash of their content, so generations share them.
# shellcheck shell=sh disable=SC2034,SC2154

hash_of() { printf '%.20s\n' "$(sha256sum <"$1")"; }

# The hash of a kernel or an initramfs is remembered, by its inode and the time of its last change. A clone has the same.
name_of() {
  case $1 in */boot/*) ;; *) hash_of "$1" && return ;; esac
  identity=$(stat -L -c '%i %s %.9Y %.9Z' "$1")
  [ ! -e "$store/hashes" ] || while read -r digest known; do
    if [ "$known" = "$identity" ]; then echo "$digest" && return; fi
  done <"$store/hashes"
  digest=$(hash_of "$1")
  { echo "$digest $identity" && head -n 7 "$store/hashes"; } 2>/dev/null | put "$store/hashes" 2>/dev/null || :
  echo "$digest"
}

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

# In dpkg's order: `sort -V` ranks 6.12.74+deb13+1-amd64 below 6.12.74+deb13-amd64.
find_kernel() {
  version=''
  for image in "$tree"/boot/vmlinuz-*; do
    [ -s "$image" ] || continue
    if dpkg --compare-versions "${image##*/vmlinuz-}" gt "$version" 2>/dev/null; then version=${image##*/vmlinuz-}; fi
  done
  [ -n "$version" ] || fail 'the system has no kernel'
}

require_bootable() {
  find_kernel
  advice='no generation is made from it, and the host boots as before'
  [ -z "${pool:-}" ] || [ -s "$(modinfo -b "$tree/" -k "$version" --filename zfs 2>/dev/null)" ] ||
    fail "the kernel $version has no ZFS module; $advice. Install its headers, or hold the kernel until ZFS supports it"
  image=$tree/boot/initrd.img-$version
  [ -s "$image" ] || fail "the kernel $version has no initramfs; $advice"
  [ ! -e "$store/files/$(name_of "$image")" ] || return 0
  contents=$(lsinitramfs "$image")
  for needed in $needs; do
    case $contents in *"$needed"*) ;; *) fail "the initramfs of $version lacks ${needed##*/}; $advice" ;; esac
  done
}

# add_drivers VERSION: Debian's initramfs may lack a driver, such as one for USB. Each is numbered to load after what
# it needs. They lie under the kernel's version, since the rescue system has the same overlay and a kernel of its own.
add_drivers() {
  count=100 modules=''
  mkdir -p "hostc/drivers/$1"
  # shellcheck disable=SC2086
  said=$(modprobe -d "$tree" -S "$1" --show-depends --all $drivers vfat nls_cp437 nls_ascii 2>&1) || {
    for driver in $drivers vfat nls_cp437 nls_ascii; do
      modprobe -d "$tree" -S "$1" --show-depends "$driver" >/dev/null || break
    done
    fail "the kernel $1 has no driver $driver, which the initramfs is to load"
  }
  while read -r verb module _; do
    [ "$verb" = insmod ] || continue
    count=$((count + 1)) modules="$modules $module"
    cp "$module" "hostc/drivers/$1/$count-${module##*/}"
  done <<SAID
$said
SAID
  # shellcheck disable=SC2086
  for firmware in ${modules:+$(modinfo -F firmware $modules)}; do
    if [ -f "$tree/usr/lib/firmware/$firmware" ]; then
      install -D -m 644 "$tree/usr/lib/firmware/$firmware" "usr/lib/firmware/$firmware"
    fi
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
  mkdir -p etc hostc/host-keys hostc/keys
  rm hostc/home/.ssh/authorized_keys
  cp "$tree/etc/hostc/boot.conf" hostc/
  cp "$tree/etc/hostid" etc/
  if [ -e "$host_key" ] || [ "${sealed:-}" != true ]; then
    install -m 600 "$host_key" hostc/host-keys/initramfs
    dropbearconvert openssh dropbear "$host_key" hostc/dropbear_key 2>/dev/null
    for key in $keys; do install -m 600 "${key#*:}" "hostc/keys/${key%%:*}"; done
  fi
  ln -s /usr/bin/kmod hostc/insmod
  add_drivers "$version"
  add_tools
  archive >"$work/overlay.gz"
)

# Once the rescue system's kernel has left the tree, the drivers that were stored last stay.
store_rescue_drivers() (
  # shellcheck disable=SC1091
  . "$tree/etc/hostc/boot.conf"
  read -r wanted <"$store/rescue"
  line_of "$store/rescue-drivers.of"
  [ ! -e "$store/rescue-drivers" ] || [ "$line" != "$wanted $drivers." ] || exit 0
  for image in "$tree"/boot/vmlinuz-*; do
    cmp -s "$image" "$store/files/$wanted" || continue
    mkdir "$work/rescue" && cd "$work/rescue" || exit
    add_drivers "${image##*/vmlinuz-}"
    archive >../rescue.gz
    name=$(keep ../rescue.gz) && note "$store/rescue-drivers" "$name" && note "$store/rescue-drivers.of" "$wanted $drivers."
  done
)

store_boot_files() {
  require_bootable
  make_overlay
  store_rescue_drivers || echo 'the rescue system keeps the drivers that it has' >&2
  linux=$(keep "$tree/boot/vmlinuz-$version")
  initrd=$(keep "$tree/boot/initrd.img-$version")
  overlay=$(keep "$work/overlay.gz")
}

# An overlay from before records had a `format` holds login keys, and scripts that know nothing of today's. It gets
# today's scripts, and loses the keys.
upgrade_overlay() (
  rm -rf "$work/old"
  mkdir "$work/old"
  cd "$work/old" || exit
  gzip -dc "$store/files/$(field "$1" overlay)" | cpio --quiet -id
  rm -f hostc/home/.ssh/authorized_keys
  (cd "$here/../initramfs" && cp -a --parents scripts usr/bin/hostc-unlock hostc/access hostc/hooks.sh hostc/disks \
    hostc/storage hostc/root hostc/trial hostc/today hostc/room "$work/old/")
  mkdir -p "hostc/drivers/$(field "$1" version)"
  find hostc/drivers -maxdepth 1 -type f -exec mv -t "hostc/drivers/$(field "$1" version)" {} +
  archive >../old.gz
  name=$(keep ../old.gz)
  {
    grep -v '^overlay ' "$records/$1"
    printf '%s\n' "overlay $name" 'format 2'
    [ "$(field "$1" status)" != good ] || echo 'boots yes'
  } | put "$records/$1"
)

upgrade_overlays() {
  [ -e "$store/shared/authorized_keys" ] || return 0
  list_numbers
  for each in $numbers; do
    load "$each"
    [ -n "$its_format" ] || upgrade_overlay "$each"
  done
}
