# For a plain directory on a controller without GNU's tools, such as macOS: stands in for the forms that hostc uses of
# them. $helper is portable.cjs, which $node runs.
# shellcheck shell=sh disable=SC2154

if ! { have flock && find / -maxdepth 0 -printf '' && sha256sum --zero /dev/null; } >/dev/null 2>&1; then
  describe_paths() { "$node" "$helper" describe "$@"; }
  list_entries() { "$node" "$helper" list "$1"; }
  sha256sum() { "$node" "$helper" sum "$@"; }
  # The form is `mv -fT FROM TO`. Without -T, a link to a directory would be followed.
  mv() {
    if [ -d "$3" ]; then rm -f -- "$3"; fi
    command mv -f -- "$2" "$3"
  }
  # The form is `chown -h +UID:+GID PATH...`.
  chown() {
    ids=$(echo "$2" | tr -d +)
    shift 2
    command chown -h "$ids" "$@"
  }

  write_new() {
    discard "$1"
    (umask 077 && set -C && cat >"$1")
    [ -z "$2" ] || chown -h "$2" "$1"
    chmod "$3" "$1"
  }
  access_of() { "$node" "$helper" access "$1"; }
  take_bytes() { "$node" "$helper" take "$1"; }
  sync() { :; }
  sync_many() { :; }
  flock() { :; }
fi
