# The steps of a change of passphrase. Each can be cut short anywhere, and run again.
# The caller defines `new`, and where it has that key `old`, which print the two.
# shellcheck shell=sh

# listed SECTION TYPE: the numbers of the key slots or tokens of that type in $dump.
listed() { printf '%s\n' "$dump" | sed -n "/^$1:/,/^[A-Z]/s/^  \([0-9]*\): $2\$/\1/p" | tr '\n' ' '; }

among() { case " $2 " in *" $1 "*) ;; *) return 1 ;; esac }

# slots_of TYPE: sets $named to the key slots that the tokens of that type name.
slots_of() {
  named=''
  for token in $(listed Tokens "$1"); do
    json=$(cryptsetup token export --token-id "$token" "$device")
    named="$named $(printf %s "$json" | sed 's/"name":"[^"]*"//' | tr -cs 0-9 ' ')"
  done
}

# read_header DEVICE: sets $slots, of which $extra are the extra keys' and $noted are those of unfinished changes.
read_header() {
  device=$1
  dump=$(cryptsetup luksDump "$device")
  slots=$(listed Keyslots luks2)
  slots_of hostc
  extra=$named
  slots_of hostc-change
  noted=$named
}

# opens KEY SLOT: a trial that cannot be made ends the step, since it must never count as "no".
opens() {
  said=$("$1" | cryptsetup open --test-passphrase --key-slot "$2" --key-file - "$device" 2>&1) && return
  [ $? = 2 ] || fail "cannot try key slot $2 of $device: $said"
  return 1
}

# add_passphrase DEVICE COST_ARGUMENT...: the slots are noted first, so that a later run needs no old passphrase to find them.
add_passphrase() {
  read_header "$1"
  shift
  own='' former=''
  for slot in $slots; do
    if among "$slot" "$extra"; then continue; fi
    if opens new "$slot"; then
      own=$slot
    elif have old && opens old "$slot"; then
      former="$former${former:+,}\"$slot\""
    fi
  done
  next=${own:-0}
  while [ -z "$own" ] && among "$next" "$slots"; do next=$((next + 1)); done
  printf '{"type":"hostc-change","keyslots":[%s],"next":"%s"}' "$former" "$next" | cryptsetup token import "$device"
  [ -z "$own" ] || return 0
  old | { new | cryptsetup luksAddKey "$@" --key-slot "$next" --key-file /dev/fd/4 "$device" /dev/stdin; } 4<&0
  opens new "$next" || fail "the new passphrase was added to $device, but does not open it"
}

# remove_passphrases DEVICE: cryptsetup removes a slot only for a key that opens another.
remove_passphrases() {
  read_header "$1"
  for slot in $slots; do
    if among "$slot" "$noted" && ! among "$slot" "$extra" && ! opens new "$slot"; then
      new | cryptsetup luksKillSlot --key-file - "$device" "$slot"
    fi
  done
}

end_change() {
  read_header "$1"
  for token in $(listed Tokens hostc-change); do cryptsetup token remove --token-id "$token" "$device"; done
}

# change_key DATASET KEY_FILE: ZFS has one key at a time, so the host keeps both until it is known which.
change_key() {
  [ "$(zfs list -H -o keystatus "$1")" = available ] || old | zfs load-key -L prompt "$1"
  if [ -n "$2" ]; then
    # An earlier change may have left the only key that opens it here.
    if [ -e "$2.new" ] && zfs load-key -n -L "file://$2.new" "$1"; then
      mv -fT "$2.new" "$2"
    fi
    new | replace "$2.new" 600
  fi
  rounds=$(zfs list -Hp -o pbkdf2iters "$1")
  if [ "$rounds" = 0 ]; then rounds=''; fi
  new | zfs change-key -o keylocation=prompt ${rounds:+-o "pbkdf2iters=$rounds"} "$1"
  [ -z "$2" ] || zfs set "keylocation=file://$2" "$1"
  new | zfs load-key -n -L prompt "$1"
}
