# LISTS NAME...: what apt has under these names, and what installing them would do. It changes nothing. If LISTS is
# `fresh`, it asks the sources anew, into a folder of its own.
# shellcheck shell=sh disable=SC2086
options='-o APT::Cmd::Pattern-Only=true -o APT::Get::AutomaticRemove=false'
if [ "$1" = fresh ]; then
  scratch=$(mktemp -d -p /var/tmp) || exit
  trap 'rm -rf "$scratch"' EXIT
  chmod 755 "$scratch"
  cp -a --reflink=auto /var/lib/apt/lists "$scratch/lists" 2>/dev/null
  mkdir -p "$scratch/lists/partial" "$scratch/archives/partial"
  printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke Post-Invoke-Success Post-Invoke-Stats >"$scratch/config"
  options="$options -c $scratch/config -o Dir::State::Lists=$scratch/lists -o Dir::Cache=$scratch -o Acquire::Languages=none"
  timeout 90 apt-get $options -o Acquire::Retries=0 -qq update --error-on=any >/dev/null 2>&1 || exit 3
fi
lists=$1
shift
apt-cache $options policy -- "$@"
echo @install
apt-get $options -q --simulate install -- "$@" 2>&1 && echo @names && exit
echo @names
[ "$lists" != fresh ] || apt-cache $options pkgnames
