# Downloads what a base system lacks of some packages, as a small repository in the current directory:
# sh -c "$this" sh SOURCES BASE ARCH NAME...
# SOURCES is `base` for the base system's, and the names that those lack go to the file `missing`. Or it is `own`, for
# the sources, pins and keys of the system that this runs in, which must have every name.
# shellcheck shell=sh
set -eu
export LC_ALL=C
sources=$1 base=$2 arch=$3
shift 3

work=$PWD/work
mkdir -p "$work/var/lib/apt/lists/partial" "$work/var/cache/apt/archives/partial" "$work/var/lib/dpkg" "$work/none"
cp "$base/apt/status" "$work/var/lib/dpkg/"
settings() { printf '%s "%s";\n' "$@" >>"$work/apt.conf"; }
settings Dir::State::status "$work/var/lib/dpkg/status" Dir::Cache::archives "$work/var/cache/apt/archives" \
  Acquire::Languages none Acquire::Retries 3 APT::Cmd::Pattern-Only true
if [ "$sources" = base ]; then
  mkdir -p "$work/etc/apt/apt.conf.d" "$work/etc/apt/preferences.d" "$work/etc/apt/trusted.gpg.d"
  cp -r "$base/apt/sources" "$work/etc/apt/sources.list.d"
  # This machine may have no keyring of Debian's, or an old one. Early base systems did not bring theirs.
  if [ -e "$base/apt/debian-archive-keyring.gpg" ]; then
    cp "$base/apt/debian-archive-keyring.gpg" "$work/etc/apt/trusted.gpg.d/"
    sed -i /^Signed-By:/d "$work/etc/apt/sources.list.d/debian.sources"
  fi
  apt-config dump | grep -iE '^Acquire::https?::' >>"$work/apt.conf" || :
  settings Dir "$work" APT::Architecture "$arch" APT::Architectures "$arch" APT::Sandbox::User "$(id -un)"
fi
export APT_CONFIG="$work/apt.conf"

: >missing
: >Packages
if [ $# != 0 ]; then apt-get -q update --error-on=any >&2; fi
[ "$sources" = own ] || for name in "$@"; do
  shift
  if [ -n "$(apt-cache showpkg "$name" 2>/dev/null)" ] && apt-get -q --simulate --no-upgrade install "$name" >/dev/null 2>&1; then
    set -- "$@" "$name"
  else
    echo "$name" >>missing
  fi
done
if [ $# = 0 ]; then
  rm -r "$work"
  exit
fi
apt-get -q -y --download-only --no-upgrade --no-remove install -- "$@" >&2

for file in "$work"/var/cache/apt/archives/*.deb; do
  [ -e "$file" ] || continue
  # apt would read an epoch's %3a in a file's name as an escape.
  name=$(printf %s "${file##*/}" | tr % _)
  mv "$file" "$name"
  dpkg-deb --field "$name" >>Packages
  printf 'Filename: ./%s\nSize: %s\nSHA256: %s\n\n' "$name" "$(stat -c %s "$name")" "$(sha256sum <"$name" | cut -c 1-64)" >>Packages
done

# The new system will see these packages and no others, so they have to be enough.
mkdir -p "$work/lists/partial"
printf 'deb [trusted=yes] file:%s ./\n' "$(printf %s "$PWD" | od -An -v -tx1 | tr -d '\n' | sed 's/ 2f/\//g; s/ /%/g')" >"$work/alone.list"
alone() {
  apt-get -qq -o Dir::Etc::SourceList="$work/alone.list" -o Dir::State::Lists="$work/lists" \
    -o Dir::Etc::SourceParts="$work/none" -o Dir::Etc::PreferencesParts="$work/none" \
    -o Dir::Etc::Preferences="$work/none/none" "$@" >/dev/null
}
alone update
alone --simulate --no-upgrade --no-remove install -- "$@"
rm -r "$work"
