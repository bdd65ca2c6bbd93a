# Which packages can be upgraded, and upgrading just those. `hostc updates`, `--upgrade` and automatic updates share
# this. The caller has the function `fail`.
# shellcheck shell=sh disable=SC2016

# Keeps a changed conffile, waits for the lock, and takes a name as a name, never as a pattern.
# An install sets $apt_options, to take packages from those that it brought along. For $apt_status, see applier/run/batch.sh.
apt_get() {
  # shellcheck disable=SC2086
  apt-get ${apt_options:-} -q -y -o DPkg::Lock::Timeout=600 -o APT::Cmd::Pattern-Only=true -o Dpkg::Use-Pty=0 \
    -o APT::Get::AutomaticRemove=false ${apt_status:+-o APT::Status-Fd=7} \
    -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold "$@" 7>>"${apt_status:-/dev/null}"
}

# copy_package_state FOLDER [POOL GENERATION]: what dpkg and apt know of the running root's packages, or of a generation's.
copy_package_state() (
  copy='cp "$0/var/lib/dpkg/status" "$1/" && { cp "$0/var/lib/apt/extended_states" "$1/" 2>/dev/null || :; }'
  [ $# != 1 ] || exec sh -c "$copy" '' "$1"
  snapshot=$(zfs list -H -t snapshot -o name -r "$2/system" | grep "@gen-$3\$") || fail "generation $3 has no snapshot"
  mkdir "$1/tree"
  unshare --mount sh -c 'mount -t zfs -o ro "$2" "$0" && '"$copy" "$1/tree" "$1" "$snapshot"
)

# package_versions [OPTION...]: "NAME VERSION" for each installed package, named as apt names it.
package_versions() {
  dpkg-query "$@" --show --showformat='${db:Status-Status} ${Package}:${Architecture} ${Version}\n' |
    sed -En "s/:(all|$(dpkg --print-architecture)) / /; s/^(installed|triggers-[a-z]*) //p"
}

pin() { printf 'Package: %s\nPin: %s\nPin-Priority: %s\n\n' "$@"; }

# A metapackage would bring another major version of PostgreSQL, and that an empty cluster.
# pin_postgresql FOLDER: with the state that is in it.
pin_postgresql() {
  servers=$(package_versions --admindir="$1" | sed -n 's/^\(postgresql-[0-9][0-9]*\) .*/\1/p')
  [ -n "$servers" ] || return 0
  pin "$(seq -f 'postgresql-%g' 10 99 | grep -vxF "$servers" | tr '\n' ' ')" 'version *' -1
}

# write_preferences FOLDER: /etc/apt/preferences, after that pin.
write_preferences() { pin_postgresql "$1" && { cat /etc/apt/preferences 2>/dev/null || :; }; }

# simulate FOLDER WORD...: asks apt about the state that `copy_package_state` has put there.
simulate() {
  folder=$1
  shift
  write_preferences "$folder" >"$folder/preferences"
  apt_get -o "Dir::State::status=$folder/status" -o "Dir::State::extended_states=$folder/extended_states" \
    -o "Dir::Etc::Preferences=$folder/preferences" -o Dir::Cache::pkgcache= --simulate "$@"
}

# From a simulation, NAME=VERSION for each package that it installs.
versions_in() { sed -n 's/^Inst \([^ ]*\) \(\[[^]]*\] \)\{0,1\}(\([^ ]*\) .*/\1=\3/p'; }

# The kernel that boots is the generation's, so a fresh root takes none while it runs.
without_kernels() { printf '%s\n' "$@" | grep -Ev '^linux-(image|headers|kbuild)-' || :; }

# upgrade_only OPTION NAME=VERSION...: apt sees no other version. Unlike `install`, this leaves its marks as they are.
upgrade_only() (
  option=$1
  shift
  pins=$(mktemp -p /run)
  trap 'rm -f "$pins"' EXIT
  { for each; do pin "${each%%=*}" "version ${each#*=}" 990; done && pin '*' 'release *' -1; } >"$pins"
  apt_get -o "Dir::Etc::Preferences=$pins" -o Dir::Etc::PreferencesParts=/dev/null "$option" upgrade --with-new-pkgs
)

# not_among LIST NAME=VERSION...: those that are neither installed nor in the list.
not_among() {
  known=$(printf '%s\n' "$1" && package_versions | tr ' ' =)
  shift
  printf '%s\n' "$known" '' "$@" | awk -v count="$(printf '%s\n' "$known" | wc -l)" \
    'NR <= count { known[$0]; next } NF && !($0 in known) { printf "%s ", $0 }'
}

# download_upgrades NAME=VERSION...: fails before anything has changed if apt cannot install all of them.
download_upgrades() {
  said=$(upgrade_only --simulate "$@" 2>&1) || fail "$said"
  gone=$(not_among "$(printf '%s\n' "$said" | versions_in)" "$@")
  [ -z "$gone" ] || fail "apt can no longer install ${gone% }"
  upgrade_only --download-only "$@"
}

install_upgrades() {
  upgrade_only --no-download "$@" || return
  gone=$(not_among '' "$@")
  [ -z "$gone" ] || fail "apt has not installed ${gone% }"
}
