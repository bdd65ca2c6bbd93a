# check|apply|undo POOL PROPERTY...
# shellcheck shell=sh
action=$1 pool=$2
shift 2

# While planning, ZFS or the pool may be yet to come. In a run, the pool may be deferred.
names=$*
IFS=,
values=$(zfs get -H -o value "$*" "$pool" 2>/dev/null) || values=
unset IFS

for property in $names; do
  read -r value || value=
  case $action in
  check) [ "$value" = disable ] || exit 1 ;;
  apply) [ -z "$value" ] || zfs set "$property=disable" "$pool" ;;
  undo) [ "$value" != disable ] || zfs inherit "$property" "$pool" ;;
  esac
done <<VALUES
$values
VALUES
