# check|apply [LINE...]
# Keeps these lines at the top of /etc/hosts, where they win, and leaves the host's own lines alone.
action=$1
shift
mark='# network.hosts, by hostc'

wanted() {
  for line; do printf '%s %s\n' "$line" "$mark"; done
  if [ -f /etc/hosts ]; then
    awk -v mark="$mark" '!index($0, mark)' /etc/hosts
  else
    printf '127.0.0.1 localhost\n::1 localhost ip6-localhost ip6-loopback\n'
  fi
}

# Written in place, because containers mount /etc/hosts as a single file.
text=$(wanted "$@")
case $action in
  check) [ -f /etc/hosts ] && [ "$text" = "$(cat /etc/hosts)" ] ;;
  apply) umask 022; printf '%s\n' "$text" >/etc/hosts ;;
esac
