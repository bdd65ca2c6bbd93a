# LISTS NAME...: what apt has under these names, and what installing them would do. It changes nothing. If LISTS is
# `fresh`, it asks the sources anew. It follows fresh-lists.sh.
# shellcheck shell=sh disable=SC2086,SC2154
if [ "$1" = fresh ]; then
  use_own_lists
  fetch_lists 90 >/dev/null 2>&1 || exit 3
fi
lists=$1
shift
apt-cache $options policy -- "$@"
echo @install
apt-get $options -q --simulate install -- "$@" 2>&1 && echo @names && exit
echo @names
[ "$lists" != fresh ] || apt-cache $options pkgnames
