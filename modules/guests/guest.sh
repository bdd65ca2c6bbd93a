#!/bin/sh
# guest start UUID DEFINITION DISK   defines the domain and starts it
# guest define UUID DEFINITION       changes it for its next start
# guest stop UUID SECONDS            asks it to shut down, and cuts its power after that long
# guest undefine UUID                makes libvirt forget it; its disk and its UEFI variables stay
# The UUID keeps these off another domain of the same name.
set -eu
export LC_ALL=C LIBVIRT_DEFAULT_URI=qemu:///system
uuid=$2

# listed FLAG...: a libvirt that does not answer ends the script.
listed() {
  domains=$(virsh --quiet list --uuid "$@") || exit
  case $domains in *"$uuid"*) return 0 ;; *) return 1 ;; esac
}

define() {
  virsh --quiet define --validate "$1"
}

await_disk() {
  tries=60
  until [ -e "$1" ]; do
    tries=$((tries - 1))
    if [ $tries = 0 ]; then
      echo "$1 is not there; is its pool imported, and its key loaded?" >&2
      exit 1
    fi
    sleep 1
  done
}

nat_is_up() {
  virsh net-info default | grep -q '^Active: *yes'
}

# Another guest may be starting it at the same moment.
start_nat() {
  nat_is_up || virsh --quiet net-start default || nat_is_up
}

# The request is repeated, since a guest that is still booting does not hear it.
shut_down() {
  end=$(($(date +%s) + $1))
  if listed --state-paused; then virsh --quiet resume "$uuid" || :; fi
  round=0
  while listed; do
    if [ "$(date +%s)" -ge $end ]; then
      echo "the guest did not shut down within $1 s, so its power is cut" >&2
      virsh --quiet destroy "$uuid" || ! listed
      return
    fi
    [ $((round % 10)) != 0 ] || virsh --quiet shutdown "$uuid" || :
    round=$((round + 1))
    sleep 1
  done
}

case $1 in
start)
  define "$3"
  if ! listed; then
    await_disk "$4"
    if grep -qF '<source network="default"/>' "$3"; then start_nat; fi
    virsh --quiet start "$uuid"
  fi
  ;;
define) define "$3" ;;
stop) shut_down "$3" ;;
undefine) if listed --inactive; then virsh --quiet undefine --keep-nvram "$uuid"; fi ;;
esac
