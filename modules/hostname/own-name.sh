# check|apply|undo NAME
# Makes the host's own name resolve. An entry that /etc/hosts has for it already is respected.
action=$1 name=$2
mark='# hostname, by hostc'

others() {
  if [ -f /etc/hosts ]; then
    awk -v mark="$mark" '!index($0, mark)' /etc/hosts
  else
    printf '127.0.0.1 localhost\n::1 localhost ip6-localhost ip6-loopback\n'
  fi
}

wanted() {
  others | awk -v name="$name" -v mark="$mark" '
    { print; sub(/#.*/, ""); for (i = 2; i <= NF; i++) if (tolower($i) == tolower(name)) found = 1 }
    END {
      short = name
      if (!found) print "127.0.1.1 " name (sub(/\..*/, "", short) ? " " short : "") " " mark
    }'
}

# Written in place, because containers mount /etc/hosts as a single file.
case $action in
  check) [ -f /etc/hosts ] && [ "$(wanted)" = "$(cat /etc/hosts)" ] ;;
  apply) text=$(wanted); umask 022; printf '%s\n' "$text" >/etc/hosts ;;
  undo) text=$(others); umask 022; printf '%s\n' "$text" >/etc/hosts ;;
esac
