# What an upgrade would do. It changes nothing, and follows fresh-lists.sh and modules/updates/upgrades.sh.
# shellcheck shell=sh disable=SC2086,SC2154

apt_get() { apt-get $options -q -y "$@"; }

# want_in_copy install|hold NAME...: as `apt-mark hold` would, but in the copy.
want_in_copy() {
  [ $# -gt 1 ] || return 0
  want=$1
  shift
  awk -v want="$want" -v names=" $* " '
    $1 == "Package:" { named = index(names, " " $2 " ") }
    named && $1 == "Status:" { $2 = want }
    { print }' "$scratch/status" >"$scratch/edited"
  mv "$scratch/edited" "$scratch/status"
}

# list_pending WORD...: the simulation, and after `@policy` every version of what it installs or keeps back.
list_pending() {
  said=$(fetch_lists 100 2>&1) || fail "${said:-the sources do not answer}"
  said=$(simulate "$scratch" "$@" 2>&1) || fail "$said"
  printf '%s\n' "$said" @policy
  names=$(printf '%s\n' "$said" | awk '/^[^ ]/ { kept = /kept back:$/ } /^ / && kept { print } $1 == "Inst" { print $2 }')
  [ -z "$names" ] || apt-cache $options -o "Dir::State::status=$scratch/status" -o Dir::Cache::pkgcache= policy -- $names
}
