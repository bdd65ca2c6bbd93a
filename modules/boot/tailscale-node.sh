# joined|join|forget STATE NOTE FLAG...: the tailnet node of the initramfs. `join` reads the auth key from standard input.
# A second daemon logs in, and its state is all that stays. NOTE has the flags that it was given.
# shellcheck shell=sh
action=$1 state=$2 note=$3
shift 3

case $action in
joined) [ -s "$state" ] && [ "$(cat "$note" 2>/dev/null)" = "$*" ] || exit 1 ;;
join)
  key=$(tr -d ' \r\n')
  case $key in *\?*) ;; tskey-client-*) key="$key?ephemeral=false&preauthorized=true" ;; esac
  umask 077
  work=$(mktemp -d /run/hostc-tailscale.XXXXXX)
  [ ! -e "$state" ] || cp "$state" "$work/state"
  tailscaled --tun=userspace-networking --port=0 --state="$work/state" --statedir="$work" --socket="$work/socket" \
    </dev/null >/dev/null 2>&1 &
  daemon=$!
  trap 'kill $daemon 2>/dev/null || :; rm -rf "$work"' EXIT
  for _ in $(seq 30); do [ -e "$work/socket" ] || sleep 1; done
  log_in() {
    printf %s "$key" | tailscale --socket="$work/socket" up --reset --timeout=90s --accept-dns=false --auth-key=file:/dev/stdin "$@"
  }
  if ! said=$(log_in "$@" 2>&1); then
    # Headscale gives a node the tags of its key, and refuses one that asks for any. Those are the second flag.
    case $said in *'requested tags'*'not permitted'*) ;; *) echo "$said" >&2 && exit 1 ;; esac
    log_in "$1" "$3"
    given=$(tailscale --socket="$work/socket" status --json --peers=false | grep -o '"tag:[^"]*"' | tr -d '"' | sort -u)
    if [ "$given" != "$(echo "${2#*=}" | tr , '\n' | sort -u)" ]; then
      tailscale --socket="$work/socket" logout
      echo "the control server would not give the tags ${2#*=}; make a key with those tags" >&2
      exit 1
    fi
  fi
  kill $daemon
  wait $daemon || :
  mkdir -p "${state%/*}"
  cp "$work/state" "$note.new"
  sync "$note.new"
  mv "$note.new" "$state"
  printf %s "$*" >"$note"
  ;;
forget) rm -f "$state" "$note" ;;
esac
