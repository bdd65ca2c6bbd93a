# shellcheck shell=sh

# An install that was cut short may have left the pool imported and the volumes and arrays open.
let_go() {
  for _ in 1 2 3 4 5 6 7 8 9 10; do
    ! mountpoint -q /mnt || umount -R /mnt || :
    if ! mountpoint -q /mnt && { [ ! -d /sys/module/zfs ] || zpool export -a; }; then
      set -- /sys/block/dm-*
      [ -e "$1" ] || grep -qs '^md' /proc/mdstat || return 0
      udevadm settle
      dmsetup remove_all
      mdadm --quiet --stop --scan || :
    fi
    sleep 1
  done
  fail 'a disk is still in use'
}

wipe_device() {
  await_device "$1"
  wipefs --all --force --quiet "$1"
}

# Partitions first: their signatures would come back with a table of the same layout.
wipe_partitions() {
  for node in $(lsblk --raw --noheadings --output KNAME "$1" | tail -n +2); do
    wipefs --all --force --quiet "/dev/$node"
  done
}

wipe_disk() {
  wipe_partitions "$1"
  wipefs --all --force --quiet "$1"
  udevadm settle
  blockdev --rereadpt "$1" || :
  udevadm settle
}

# A pool that the old system had imported still bears its mark. Nothing else can be using it, so it is set free.
free_pools() {
  while read -r guid; do
    if zpool import -f -N -t -o cachefile=none "$guid" hostc-freed 2>/dev/null; then zpool export hostc-freed; fi
  done </hostc/imported
}

# keep_accounts POOL BOOT_STORE DECLARED: prints each account whose id the new system has given to another.
keep_accounts() {
  old=$1/system/root
  if ! has_dataset "$old" || [ "$(zfs get -H -o value hostc:use "$old")" != lasting ]; then
    old=$(zfs list -H -t snapshot -o name -r "$1/system" | grep "@gen-$(cat "$2/default")\$") || return 0
  fi
  mkdir -p /run/hostc/old
  mount -t zfs -o ro "$old" /run/hostc/old
  cp /run/hostc/old/etc/passwd /run/hostc/old/etc/group /run/hostc/
  umount /run/hostc/old
  known=" $3 $(cut -d : -f 1 /mnt/etc/group | xargs) "
  while IFS=: read -r name _ gid _; do
    case $known in *" $name "*) ;; *) chroot /mnt groupadd --gid "$gid" "$name" || echo "the group $name" ;; esac
  done </run/hostc/group
  known=" $3 $(cut -d : -f 1 /mnt/etc/passwd | xargs) "
  while IFS=: read -r name _ uid gid comment home shell; do
    case $known in *" $name "*) continue ;; esac
    chroot /mnt useradd --system --no-create-home --uid "$uid" --gid "$gid" --comment "$comment" --home-dir "$home" \
      --shell "$shell" "$name" || echo "the user $name"
  done </run/hostc/passwd
}
