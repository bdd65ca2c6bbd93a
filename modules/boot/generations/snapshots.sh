# The generations of `zfsRoot`: each is a snapshot.
# shellcheck shell=sh disable=SC2034,SC2154

# shellcheck disable=SC1091
. "$here/room"

# Sets $listed to the datasets and snapshots of the system.
list_system() { listed=$(zfs list -H -t filesystem,snapshot -o name -s name -r "$pool/system"); }

# A snapshot that a root is cloned from goes when that root does. A tree goes with its last snapshot.
collect() {
  list_system
  destroyed=''
  for snapshot in $listed; do
    case ${snapshot##*@gen-} in '' | *[!0-9]*) continue ;; esac
    [ -e "$records/${snapshot##*@gen-}" ] || { destroyed=yes && zfs destroy -d "$snapshot"; }
  done
  [ -z "$destroyed" ] || list_system
  for dataset in $listed; do
    case ${dataset#"$pool/system/tree-"} in '' | *[!0-9]*) continue ;; esac
    case $listed in *"$dataset@"*) ;; *) zfs destroy "$dataset" || : ;; esac
  done
}

require_next() {
  line_of "$store/last"
  [ "$1" = $((${line:-0} + 1)) ] || {
    echo 'another generation was made meanwhile' >&2
    exit 75
  }
}

draft() {
  require_next "$2"
  collect
  for snapshot in $listed ''; do case $snapshot in *"@gen-$1") break ;; esac done
  [ -n "$snapshot" ] || fail "generation $1 has no snapshot"
  with_room zfs clone -o mountpoint=legacy "$snapshot" "$pool/system/tree-$2"
}

open_tree() {
  tree=$work/tree
  mkdir "$tree"
  mount -t zfs "$1" "$tree"
}

# For what a snapshot follows: that writes out the whole pool, and ZFS keeps a file's content ahead of its new name.
note_unsynced() { { printf '%s\n' "$2" >"$1.new" && mv "$1.new" "$1"; } || discard_new "$1"; }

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
  note_unsynced "$store/last" "$number"
  note_unsynced "$tree/var/lib/hostc/generation" "$number"
  line_of "$store/today.id"
  [ -z "$todays" ] || [ -z "$line" ] || note_unsynced "$tree/var/lib/hostc/today" "$line"
  with_room zfs snapshot "$dataset@gen-$number"
  case $dataset in
  */root) zfs set hostc:use=lasting "hostc:generation=$number" "$dataset" ;;
  # The newest tree takes the snapshots of its ancestors, so that any of them can be destroyed.
  *) while [ "$(zfs get -H -o value origin "$dataset")" != - ]; do zfs promote "$dataset"; done ;;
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
