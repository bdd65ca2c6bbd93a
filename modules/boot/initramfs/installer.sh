# Debian's /init runs this for `boot=hostc-installer`: the installer, which is also the rescue system.
# It stays in the initramfs, and touches no disk until it is told to.
# shellcheck shell=sh disable=SC1091,SC2154
. /hostc/boot.conf
. /hostc/access
. /hostc/hooks.sh

mount_top() { :; }

mount_premount() { :; }

mountroot() {
  mkdir -p /run/hostc /run/sshd /etc/ssh /mnt /var/tmp
  : >/run/hostc/installer
  : >>/hostc/imported
  hostname "${host:-hostc-installer}"
  take_todays_access
  [ -e /hostc/insmod ] || ln -s /usr/bin/kmod /hostc/insmod
  load_drivers
  start_network
  start_hooks
  export PATH="/usr/local/bin:$PATH"
  if grep -q efivarfs /proc/filesystems; then mount -t efivarfs efivarfs /sys/firmware/efi/efivars; fi
  echo 'sshd:*:100:100::/run/sshd:/bin/false' >>/etc/passwd
  sed -i 's|:/bin/sh$|:/usr/local/bin/sh|' /etc/passwd
  if [ -e /hostc/medium ]; then
    . /hostc/medium
    make_host_key
    announce &
  fi
  {
    printf 'HostKey %s\n' /hostc/host-keys/*
    # shellcheck disable=SC2086
    printf 'Port %s\n' $ports
    printf '%s\n' "SetEnv PATH=$PATH" 'PermitRootLogin prohibit-password' 'PasswordAuthentication no' \
      'KbdInteractiveAuthentication no' 'StrictModes no'
  } >/etc/ssh/sshd_config
  if [ -e /usr/lib/openssh/sshd-session ]; then echo 'PerSourcePenalties no' >>/etc/ssh/sshd_config; fi
  /usr/local/bin/sshd -E /run/hostc/sshd.log
  echo "hostc: the installer and rescue system listens on port $today_port${host:+; hostc-unlock opens the disks}"
  while :; do
    setsid /usr/local/bin/sh -i <>/dev/console >&0 2>&0
    sleep 1
  done
}
