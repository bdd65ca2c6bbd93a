# The generations of `zfsRoot`: each is a snapshot.
# shellcheck shell=sh disable=SC2034,SC2154

# shellcheck disable=SC1091
. "$here/room"

snapshots() { zfs list -H -t snapshot -o name -r "$pool/system"; }

snapshot_of() { snapshots | grep "@gen-$1\$" || fail "generation $1 has no snapshot"; }

# A snapshot that a root is cloned from goes when that root does. A tree goes with its last snapshot.
collect() {
  for snapshot in $(snapshots | grep '@gen-[0-9]*$'); do
    [ -e "$records/${snapshot##*@gen-}" ] || zfs destroy -d "$snapshot"
  done
  left=$(snapshots)
  for dataset in $(zfs list -H -o name -d 1 "$pool/system" | grep '/tree-[0-9]*$'); do
    case $left in *"$dataset@"*) ;; *) zfs destroy "$dataset" || : ;; esac
  done
}

require_next() {
  [ "$1" = $(($(last_number) + 1)) ] || {
    echo 'another generation was made meanwhile' >&2
    exit 75
  }
}

draft() {
  require_next "$2"
  collect
  with_room zfs clone -o mountpoint=legacy "$(snapshot_of "$1")" "$pool/system/tree-$2"
}

open_tree() {
  tree=$work/tree
  mkdir "$tree"
  mount -t zfs "$1" "$tree"
}

# The snapshot and its record come before the menus, and the choice of default last.
seal() {
  dataset=$1 number=$2
  require_next "$number"
  open_tree "$dataset"
  store_boot_files
  # Packages may be upgraded under a config that was rolled back to, which is not today's.
  case $4 in kernel | update) todays='' ;; *) todays=yes ;; esac
  [ -z "$todays" ] || store_disks
  mount_esps
  echo "$number" | put "$store/last"
  echo "$number" | put "$tree/var/lib/hostc/generation"
  [ -z "$todays" ] || [ ! -e "$store/today.id" ] || put "$tree/var/lib/hostc/today" <"$store/today.id"
  with_room zfs snapshot "$dataset@gen-$number"
  case $dataset in
  */root) zfs set hostc:use=lasting "hostc:generation=$number" "$dataset" ;;
  # The newest tree takes the snapshots of its ancestors, so that any of them can be destroyed.
  *) while [ "$(zfs list -H -o origin "$dataset")" != - ]; do zfs promote "$dataset"; done ;;
  esac
  add_record "$number" "$3" "$4"
  collect
  follow_esps
}

forget_tries() { [ -z "$(property hostc:tries "$pool/system")" ] || zfs inherit hostc:tries "$pool/system"; }

# Oldest first. `previous`, the root of the boot before, is not among them.
earlier_roots() { zfs list -H -o name -s createtxg -d 1 "$pool/system" | grep '/previous-[0-9-]*$' || :; }

is_tight() { [ $(($(bytes available "$pool") * 9)) -lt "$(bytes used "$pool")" ]; }

# An earlier root goes once its time is up. While the pool is nine tenths full, so does one that frees something.
# One that is mounted, or that has a snapshot, stays.
tidy() {
  now=$(date +%s)
  for dataset in $(earlier_roots); do
    since=$(property hostc:since "$dataset")
    [ -n "$since" ] || zfs set "hostc:since=$now" "$dataset" || :
    if [ $((now - ${since:-$now})) -ge "${earlier_roots:-1209600}" ] ||
      { is_tight && [ "$(bytes used "$dataset")" -gt $((32 * MiB)) ]; }; then
      if zfs destroy "$dataset"; then zpool wait -t free "$pool"; fi
    fi
  done
  refill
}

note_boot() {
  [ "$(zfs get -H -o value hostc:use "$pool/system/root")" != fresh ] || zfs set hostc:use=booted "$pool/system/root"
}

follow_kernel() {
  tree=
  find_kernel
  current=$(cat /var/lib/hostc/generation)
  # After a rollback, /boot still holds what was rolled back from.
  [ "$(zfs get -H -o value hostc:generation "$pool/system/root")" = "$current" ] || return 0
  [ "$(name_of "/boot/vmlinuz-$version") $(name_of "/boot/initrd.img-$version")" != \
    "$(field "$current" linux) $(field "$current" initrd)" ] || return 0
  update "$pool/system/root" "$current" $(($(last_number) + 1)) kernel
}

# update DATASET FROM NUMBER [REASON]
update() {
  require_next "$3"
  put "$records/$3.json" <"$records/$2.json"
  seal "$1" "$3" "$(field "$2" system)" "${4:-update}"
  note "$converged" "$3"
}
