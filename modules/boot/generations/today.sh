# What belongs to the host and not to a generation: its disks, its login keys and its address.
# initramfs/today.sh gives them to whichever generation boots.
# shellcheck shell=sh disable=SC2154

# share NAME, from standard input.
share() {
  mkdir -p "$store/shared"
  cat >"$work/share"
  cmp -s "$work/share" "$store/shared/$1" || put "$store/shared/$1" <"$work/share"
}

# Notes the running config's disks for all generations, so that one from before a disk was replaced still finds them.
store_disks() {
  settings=$(grep -E '^(members|volumes|stack|esps)=' /etc/hostc/boot.conf)
  [ "$settings" = "$(cat "$store/disks.conf" 2>/dev/null)" ] || note "$store/disks.conf" "$settings"
  # shellcheck disable=SC3013
  [ ! "$store/disks" -nt "$store/disks.conf" ] || return 0
  store_shared
  touch "$store/disks"
}

# How the initramfs of every generation, and the rescue system, is reached.
store_access() {
  share authorized_keys <"$here/../initramfs/hostc/home/.ssh/authorized_keys"
  share network.today <"$here/../initramfs/hostc/network"
  {
    sed -n 's/^\(dropbear\|port\|nameservers\|link_drivers\)=/today_&/p' /etc/hostc/boot.conf
    # A kernel parameter holds no quote.
    echo "today_ip='$(tr ' ' '\n' </etc/kernel/cmdline | sed -n 's/^ip=//p' | tail -n 1)'"
  } | share today.conf
  store_shared
}

# Boot files from before the host had a bond, bridge or VLAN lack its driver, and would wait where nobody can reach them.
share_link_drivers() {
  today_link_drivers=''
  # shellcheck disable=SC1091
  [ ! -e "$store/shared/today.conf" ] || . "$store/shared/today.conf"
  [ -n "$today_link_drivers" ] || return 0
  # shellcheck disable=SC2034
  tree=/ drivers=$today_link_drivers
  for index in /usr/lib/modules/*/modules.dep; do
    index=${index%/*}
    [ ! -d "$index/kernel" ] || add_drivers "${index##*/}"
  done
}

# The part of the initramfs that is the same for all generations: the disks, and whatever lies in `shared`.
store_shared() (
  [ -e "$store/disks.conf" ] || exit 0
  mkdir -p "$work/shared/hostc"
  cd "$work/shared" || exit
  for file in "$store/disks.conf" "$store"/shared/*; do
    [ ! -f "$file" ] || install -m 600 "$file" hostc/
  done
  share_link_drivers
  archive >../shared.gz
  name=$(keep ../shared.gz)
  note "$store/disks" "$name"
)

# today ID USER...: standard input lists the running system's paths that every generation is to have, each after the
# word `access` or `address`. today.tar has those under `files`, the users' lines of passwd and group, and in `paths`
# every path that was ever listed, so that an earlier generation loses those that are gone.
today() {
  id=$1
  shift
  mkdir -p "$work/today/files"
  cat >"$work/listed"
  cut -d ' ' -f 2- "$work/listed" >"$work/wanted"
  { tar -xOf "$store/today.tar" ./paths 2>/dev/null || :; } | sort -u - "$work/listed" >"$work/today/paths"
  xargs -r -d '\n' cp -a --parents -t "$work/today/files" <"$work/wanted"
  { [ $# = 0 ] || getent passwd "$@"; } >"$work/today/passwd"
  cut -d : -f 4 "$work/today/passwd" | xargs -r getent group >"$work/today/group"
  echo "$id" >"$work/today/id"
  tar -c -f "$work/today.tar" -C "$work/today" .
  put "$store/today.tar" <"$work/today.tar"
  # The state of an earlier generation does not know what this boot has added to it, and so would never remove it.
  if [ -e /run/hostc/added ]; then
    grep -vxFf "$work/wanted" /run/hostc/added | xargs -r -d '\n' rm -f
  fi
  store_access
  note /var/lib/hostc/today "$id"
  note "$store/today.id" "$id"
}
