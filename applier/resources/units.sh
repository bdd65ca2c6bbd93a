# shellcheck shell=sh

# control VERB UNIT...: on failure, shows what the failed units logged.
control() {
  verb=$1
  shift
  case $verb in try-*)
    # A unit may have gone with its package earlier in this run.
    for unit in "$@"; do
      shift
      if systemctl is-active --quiet -- "$unit"; then set -- "$@" "$unit"; fi
    done
    [ $# != 0 ] || return 0
    ;;
  esac
  systemctl reset-failed -- "$@" 2>/dev/null || :
  if systemctl "$verb" -- "$@"; then return; fi
  for unit in "$@"; do
    if ! systemctl is-active --quiet -- "$unit"; then
      journalctl --no-pager --quiet --output=cat --lines=8 --unit="$unit" >&2
    fi
  done
  return 1
}
