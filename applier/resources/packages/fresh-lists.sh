# Asking apt about the newest packages, without changing the host.
# shellcheck shell=sh disable=SC2086

options='-o APT::Cmd::Pattern-Only=true -o APT::Get::AutomaticRemove=false'

# Makes the folder $scratch, which goes when the shell ends, and has $options keep apt's lists and cache there.
use_own_lists() {
  scratch=$(mktemp -d -p /var/tmp) || exit
  trap 'rm -rf "$scratch"' EXIT
  chmod 755 "$scratch"
  cp -a --reflink=auto /var/lib/apt/lists "$scratch/lists" 2>/dev/null
  mkdir -p "$scratch/lists/partial" "$scratch/archives/partial"
  printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke Post-Invoke-Success Post-Invoke-Stats >"$scratch/config"
  options="$options -c $scratch/config -o Dir::State::Lists=$scratch/lists -o Dir::Cache=$scratch -o Acquire::Languages=none"
}

# fetch_lists SECONDS
fetch_lists() { timeout "$1" apt-get $options -o Acquire::Retries=0 -qq update --error-on=any; }
