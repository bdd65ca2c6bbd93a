#!/bin/sh
# samba-users check|apply FOLDER USER...: gives each the password in FOLDER/USER. A user that hostc added and that is no
# longer named loses the Samba password, and keeps every file.
set -eu
verb=$1 folder=$2 added=/var/lib/samba/hostc-users
shift 2
command -v pdbedit >/dev/null || exit $(($# > 0))
known=$(pdbedit --list 2>/dev/null | cut -d : -f 1)
is_among() { printf '%s\n' "$2" | grep -qxF "$1"; }

# shellcheck disable=SC2013
for user in $(cat $added 2>/dev/null); do
  ! is_among "$user" "$(printf '%s\n' "$@")" || continue
  [ "$verb" = apply ] || exit 1
  ! is_among "$user" "$known" || pdbedit --delete --user="$user"
  { grep -vxF "$user" $added || :; } >$added.new
  mv $added.new $added
done

for user; do
  if [ "$verb" = check ]; then is_among "$user" "$known" || exit 1; else
    password=$(cat "$folder/$user")
    if [ -z "$password" ] || [ "$(printf %s "$password" | wc -l)" != 0 ]; then echo "the password of $user must be one line" >&2 && exit 1; fi
    is_among "$user" "$known" || echo "$user" >>$added
    printf '%s\n%s\n' "$password" "$password" | smbpasswd -s -a "$user" >/dev/null
  fi
done
