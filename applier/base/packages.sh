# Downloads what a base system lacks of some packages, as a small repository in the current directory:
# sh -c "$this" sh BASE ARCH NAME...    The names that Debian does not have go to the file `missing`.
# shellcheck shell=sh
set -eu
export LC_ALL=C
base=$1 arch=$2
shift 2

work=$PWD/work
mkdir -p "$work/var/lib/apt/lists/partial" "$work/var/cache/apt/archives/partial" "$work/etc/apt/apt.conf.d" \
  "$work/etc/apt/preferences.d" "$work/var/lib/dpkg"
cp -r "$base/apt/sources" "$work/etc/apt/sources.list.d"
cp "$base/apt/status" "$work/var/lib/dpkg/"
{
  apt-config dump | grep -iE '^Acquire::https?::' || :
  printf '%s "%s";\n' Dir "$work" Dir::State::status "$work/var/lib/dpkg/status" APT::Architecture "$arch" \
    APT::Architectures "$arch" Acquire::Languages none Acquire::Retries 3 APT::Cmd::Pattern-Only true \
    APT::Sandbox::User "$(id -un)"
} >"$work/apt.conf"
export APT_CONFIG="$work/apt.conf"

apt-get -q update --error-on=any >&2
: >missing
for name in "$@"; do
  shift
  if [ -n "$(apt-cache showpkg "$name" 2>/dev/null)" ] && apt-get -q --simulate --no-upgrade install "$name" >/dev/null 2>&1; then
    set -- "$@" "$name"
  else
    echo "$name" >>missing
  fi
done
[ $# = 0 ] || apt-get -q -y --download-only --no-upgrade install "$@" >&2

: >Packages
for file in "$work"/var/cache/apt/archives/*.deb; do
  [ -e "$file" ] || continue
  # apt would read an epoch's %3a in a file's name as an escape.
  name=$(printf %s "${file##*/}" | tr % _)
  mv "$file" "$name"
  dpkg-deb --field "$name" >>Packages
  printf 'Filename: ./%s\nSize: %s\nSHA256: %s\n\n' "$name" "$(stat -c %s "$name")" "$(sha256sum <"$name" | cut -c 1-64)" >>Packages
done
rm -r "$work"
