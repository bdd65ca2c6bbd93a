# shellcheck shell=sh disable=SC2016,SC2154

# show_log INVOCATION [OPTION]: of that start alone, since an earlier one may have logged a secret that has been rotated since.
show_log() {
  [ -n "$1" ] || return 0
  journalctl --sync || :
  journalctl --no-pager --quiet --output=cat --lines=8 ${2:+"$2"} "_SYSTEMD_INVOCATION_ID=$1" + "INVOCATION_ID=$1" >&2
}

# restart_socket UNIT: systemd does not start a socket while its service runs, so that is stopped meanwhile.
restart_socket() {
  behind=''
  for service in $(systemctl show --value --property=Triggers -- "$1"); do
    if systemctl is-active --quiet -- "$service"; then behind="$behind $service"; fi
  done
  # shellcheck disable=SC2086
  systemctl stop -- "$1" $behind && systemctl start -- "$1" && systemctl start -- "$1" $behind
}

# run_verb VERB UNIT...
run_verb() {
  action=$1
  shift
  for name; do
    shift
    case $action:$name in *restart:*.socket) restart_socket "$name" || return ;; *) set -- "$@" "$name" ;; esac
  done
  [ $# = 0 ] || ${limit:-} systemctl "$action" -- "$@"
}

# control VERB UNIT...: on failure, shows what the units logged.
control() {
  verb=$1 since=''
  shift
  case $verb in try-*)
    for unit in "$@"; do
      shift
      case $(judge_unit "$unit") in running) set -- "$@" "$unit" ;; undefined) systemctl stop -- "$unit" ;; esac
    done
    [ $# != 0 ] || return 0
    ;;
  esac
  case $verb in *reload*) since=--since=@$(date +%s.%6N) ;; esac
  systemctl reset-failed -- "$@" 2>/dev/null || :
  if run_verb "$verb" "$@"; then return; fi
  for unit in "$@"; do
    if [ -n "$since" ] || ! systemctl is-active --quiet -- "$unit"; then
      show_log "$(systemctl show --value --property=InvocationID -- "$unit")" "$since"
    fi
  done
  return 1
}

# judge_unit UNIT: says `running`; `undefined` if it runs and its definition is gone; `due` if it should run and does
# not; or nothing. A job that ends is never due, nor is a service that a listening socket starts.
judge_unit() {
  systemctl show --property=LoadState,ActiveState,Type,RemainAfterExit,WantedBy,RequiredBy,TriggeredBy -- "$1" | {
    wanted_by='' started_by='' type='' remains=''
    while IFS='=' read -r key value; do
      case $key in
        LoadState) loaded=$value ;;
        ActiveState) active=$value ;;
        Type) type=$value ;;
        RemainAfterExit) remains=$value ;;
        TriggeredBy) started_by=$value ;;
        *) wanted_by="$wanted_by $value" ;;
      esac
    done
    # shellcheck disable=SC2086
    any_active() { [ $# != 0 ] && systemctl is-active --quiet -- "$@"; }
    # shellcheck disable=SC2086
    case $loaded:$active:$type$remains in
      not-found:activ*) echo undefined ;;
      *:activ* | *:reloading:*) echo running ;;
      not-found:* | masked:* | *:oneshotno) ;;
      *:failed:*) echo due ;;
      *) if any_active $wanted_by && ! any_active $started_by; then echo due; fi ;;
    esac
  }
}

# follow_files VERB UNIT...: for units of which the config says only that their files have changed. What they are shows
# only now, after the packages and the generators.
follow_files() {
  verb=$1
  shift
  for unit in "$@"; do
    shift
    case $(judge_unit "$unit") in running | due) set -- "$@" "$unit" ;; undefined) systemctl stop -- "$unit" ;; esac
  done
  [ $# != 0 ] || return 0
  [ -z "$way" ] || printf '%s\n' "$@" >>"$way/watched"
  control "$verb" "$@"
}

# set_enabled enable|disable UNIT: for a unit that was not there when the plan was made. It may turn out to have no such switch.
set_enabled() {
  case $1:$(systemctl is-enabled -- "$2" 2>/dev/null) in
    disable: | disable:not-found | disable:masked* | *:generated | *:static | *:transient) ;;
    *) systemctl "$1" -- "$2" ;;
  esac
}

# note_unit SAVED UNIT: how a package has left a unit, before hostc changes that.
note_unit() {
  mkdir -p "${1%/*}"
  enabled=$(systemctl is-enabled -- "$2" 2>/dev/null) || :
  if [ -d /run/systemd/system ]; then active=$(systemctl is-active -- "$2") || :; else active=''; fi
  rm -f "$1".*
  : >"$1.${enabled:-not-found}.$active"
}

# A package's installation succeeds even if its service does not start.
note_failed() {
  systemctl list-units --failed --full --plain --no-legend |
    sed 's/^\([^ ]*\) .*/\1 has failed; `journalctl -u \1` on the host tells why/' >>"$state/notices"
}
