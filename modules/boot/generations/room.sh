# Room on a full pool, for a boot, for the generations and for an apply. It comes out of POOL/reserved.
# shellcheck shell=sh disable=SC2154

MiB=1048576

bytes() { zfs get -Hp -o value "$1" "$2"; }

property() { zfs get -H -o value -s local "$1" "$2" 2>/dev/null; }

# draw BYTES: fails once the reserve is used up. hostc:reserve says what it is to be again.
draw() {
  held=$(bytes refreservation "$pool/reserved") && [ "$held" -gt 0 ] || return
  before=$(property hostc:reserve "$pool/reserved")
  if [ "$held" -gt "$1" ]; then rest=$((held - $1)); else rest=none; fi
  zfs set "refreservation=$rest" "$pool/reserved" || return
  [ -n "$before" ] || zfs set "hostc:reserve=$held" "$pool/reserved" || :
}

# set_room DATASET BYTES: as a reservation, since whatever filled the pool would otherwise take it at once.
set_room() {
  [ "$(bytes available "$1")" -lt $(($2 / 2)) ] && draw $(($2 + 16 * MiB)) || return 0
  [ -n "$(property hostc:reservation "$1")" ] || zfs set "hostc:reservation=$(bytes reservation "$1")" "$1" || :
  used=$(bytes used "$1")
  zfs set "reservation=$((used + $2))" "$1" || zfs set "reservation=$((used + $2 / 2))" "$1" || :
}

make_room() {
  set_room "$pool/system" $((256 * MiB))
  set_room "$pool/keep" $((192 * MiB))
}

# with_room COMMAND...: a clone or a snapshot needs space that is reserved for nobody.
with_room() {
  for _ in 1 2 3 4 5 6 7 8; do
    if "$@"; then return; fi
    [ "$(bytes available "$pool")" -lt $((32 * MiB)) ] && draw $((16 * MiB)) || return
  done
  return 1
}

# Every plan asks, so this is one question. Its first answer is the pool's room, and its fourth the reserve's note.
is_full() {
  # shellcheck disable=SC2046
  set -- $(zfs get -Hp -o value available,hostc:reserve "$pool" "$pool/reserved" 2>/dev/null)
  [ "${4:--}" != - ] || [ "${1:-$((64 * MiB))}" -lt $((64 * MiB)) ]
}

can_refill() {
  before=$(property hostc:reserve "$pool/reserved") && [ -n "$before" ] &&
    [ "$(bytes available "$pool")" -gt $((before - $(bytes refreservation "$pool/reserved") + 256 * MiB)) ]
}

refill() {
  can_refill || return 0
  zfs set "refreservation=$before" "$pool/reserved" || return
  for part in system keep; do
    before=$(property hostc:reservation "$pool/$part")
    [ -n "$before" ] || continue
    [ "$before" != 0 ] || before=none
    zfs set "reservation=$before" "$pool/$part" && zfs inherit hostc:reservation "$pool/$part" || return
  done
  zfs inherit hostc:reserve "$pool/reserved"
  rm -f /run/motd.d/hostc-pool
}
