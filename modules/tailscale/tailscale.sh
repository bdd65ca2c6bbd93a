# same-server|logged-in|login|settled|settle, and then the settings in the order below.
# `login` reads the auth key from standard input.
action=$1 server=$2 tags=$3 name=$4 routes=$5 offer_exit=$6 exit_node=$7 ssh=$8 accept_routes=$9 accept_dns=${10}
default_server=https://controlplane.tailscale.com asked=$tags

# The value of a field of the JSON on standard input: a scalar, or a list's items joined by commas.
field() {
  tr -d ' \t\n' | sed -n 's/.*"'"$1"'":\(\[[^]]*\]\|"[^"]*"\|[a-z]*\).*/\1/p' | sed 's/^null$//; s/^\[\(.*\)\]$/\1/; s/"//g'
}
status() { tailscale status --json --peers=false 2>/dev/null; }
pref() { printf %s "$prefs" | field "$1"; }
sorted() { printf '%s\n' "$1" | tr , '\n' | sed '/^$/d' | LC_ALL=C sort; }
logged_in() {
  case $state in
    Running | Starting | Stopped | NeedsMachineAuth) ;;
    # A daemon stays in this state until it has reached its control server.
    NoState) [ "$(status | field HaveNodeKey)" = true ] ;;
    *) return 1 ;;
  esac
}
plain_url() { case ${1%/} in '' | https://login.tailscale.com) echo "$default_server" ;; *) echo "${1%/}" ;; esac; }
same_server() { [ "$(plain_url "$(pref ControlURL)")" = "$(plain_url "$server")" ]; }
fail() {
  echo "$1" >&2
  exit 1
}
are_wanted() { [ "$(sorted "$1")" = "$(sorted "$tags")" ]; }
has_tags() { [ -n "$tags" ] && are_wanted "$(status | field Tags)"; }
same_tags() { are_wanted "$(pref AdvertiseTags)" || has_tags; }

# An exit node is left to `tailscale set`, since it cannot be chosen before the host has seen its peers.
up() {
  tailscale up --reset --timeout=90s --accept-risk=lose-ssh \
    --advertise-tags="$asked" --hostname="$name" --advertise-routes="$routes" --advertise-exit-node="$offer_exit" \
    --ssh="$ssh" --accept-routes="$accept_routes" --accept-dns="$accept_dns" "$@"
}

state=$(status | field BackendState)
case $action in login | settle)
  # The daemon may have been started a moment ago.
  tries=30
  while [ "${state:-NoState}" = NoState ] && [ $((tries -= 1)) -gt 0 ]; do
    sleep 1
    state=$(status | field BackendState)
  done
  ;;
esac
prefs=$(tailscale debug prefs 2>/dev/null) || prefs=

case $action in
  same-server)
    ! logged_in || same_server
    ;;
  logged-in)
    # While the daemon is down, its state file tells.
    logged_in || { [ -z "$state" ] && grep -qs '"profile-[0-9a-f]*": *"' /var/lib/tailscale/tailscaled.state; } || exit 1
    ;;
  login)
    if logged_in; then exit 0; fi
    key=$(tr -d ' \r\n')
    # An OAuth secret would otherwise make a node that is forgotten when it goes offline.
    case $key in *\?*) ;; tskey-client-*) key="$key?ephemeral=false&preauthorized=true" ;; esac
    log_in() { printf %s "$key" | up --login-server="${server:-$default_server}" --auth-key=file:/dev/stdin; }
    if said=$(log_in 2>&1); then exit 0; fi
    # Headscale gives a node the tags of its key, and refuses one that asks for any.
    case $said in *'requested tags'*'not permitted'*) asked= ;; *) fail "$said" ;; esac
    log_in
    has_tags && exit
    given=$(status | field Tags)
    tailscale logout
    fail "the control server would not give the tags $tags, and the key has ${given:-none}; make a key with those tags"
    ;;
  settled)
    [ -n "$state" ] || exit 1
    # A login brings these settings with it, all but the exit node.
    logged_in || { [ -z "$exit_node" ]; exit; }
    [ "$offer_exit" = false ] || routes=$routes,0.0.0.0/0,::/0
    if [ -n "$exit_node" ]; then
      # The daemon swaps the address for an id once it has seen that peer.
      [ "$(pref ExitNodeIP)" = "$exit_node" ] ||
        tailscale status --json | tr -d ' \t\n' | sed -n 's/.*"ExitNodeStatus":{\([^}]*\)}.*/\1/p' |
        grep -qF "\"$exit_node/" || exit 1
      [ "$(pref ExitNodeAllowLANAccess)" = true ] || exit 1
    else
      [ -z "$(pref ExitNodeID)$(pref ExitNodeIP)" ] || exit 1
    fi
    [ "$state" != Stopped ] && same_tags && [ "$(sorted "$(pref AdvertiseRoutes)")" = "$(sorted "$routes")" ] &&
      [ "$(pref Hostname) $(pref RunSSH) $(pref RouteAll) $(pref CorpDNS)" = "$name $ssh $accept_routes $accept_dns" ]
    ;;
  settle)
    [ -n "$state" ] || fail "tailscaled does not answer"
    logged_in || exit 0
    # The precondition cannot tell while the daemon is down.
    same_server || fail "this host is logged in to $(pref ControlURL); reach it outside the tailnet and run: tailscale logout"
    # `tailscale set` can neither change tags nor connect. `up` takes another spelling of the server for another server.
    if same_tags; then asked=$(pref AdvertiseTags); fi
    if [ "$state" = Stopped ] || ! same_tags; then up --login-server="$(pref ControlURL)"; fi
    if [ -n "$exit_node" ]; then keep_lan=true; else keep_lan=false; fi
    tailscale set --accept-risk=lose-ssh --hostname="$name" --advertise-routes="$routes" \
      --advertise-exit-node="$offer_exit" --exit-node="$exit_node" --exit-node-allow-lan-access="$keep_lan" \
      --ssh="$ssh" --accept-routes="$accept_routes" --accept-dns="$accept_dns"
    ;;
esac
