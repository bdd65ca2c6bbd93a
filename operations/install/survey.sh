# Prints "KEY VALUE" lines about a machine that is to be installed. It may run any Linux.
# shellcheck shell=sh

say() { printf '%s %s\n' "$1" "$2"; }

for tool in lsblk wipefs blkid partx ip tar; do
  have $tool || fail "it lacks $tool; install util-linux, iproute2 and tar there"
done

say arch "$(uname -m)"
say kernel "$(uname -r)"
say memory "$(sed -n 's/^MemTotal: *\([0-9]*\).*/\1/p' /proc/meminfo)"
say cmdline "$(cat /proc/cmdline)"
say connection "${SSH_CONNECTION:-}"
say login "${SUDO_USER:-$(id -un)}"
if [ -e /run/hostc/installer ]; then say installer yes; fi
for file in /persist/hostc/state.json /var/lib/hostc/state.json; do
  if [ -e $file ]; then say state "$(head -c 400 $file | head -n 1)"; fi
done
# shellcheck disable=SC1091,SC2154
if [ -e /run/hostc/installer ]; then say installer-of "$(. /hostc/boot.conf && echo "$host")"; fi
if [ -e /run/systemd/container ] || [ -e /.dockerenv ] || [ -e /proc/user_beancounters ]; then say container yes; fi

if [ -d /sys/firmware/efi ]; then
  say efi "$(cat /sys/firmware/efi/fw_platform_size)"
  for variable in /sys/firmware/efi/efivars/SecureBoot-*; do
    if [ -e "$variable" ]; then say secure-boot "$(od -An -j 4 -N 1 -t u1 "$variable" | tr -d ' ')"; fi
  done
fi
say lockdown "$(sed 's/.*\[\(.*\)\].*/\1/' /sys/kernel/security/lockdown 2>/dev/null || :)"
if [ -e /sys/kernel/kexec_loaded ] && [ "$(cat /proc/sys/kernel/kexec_load_disabled)" = 0 ]; then say kexec yes; fi

say addresses "$(ip -json -details address show)"
say routes4 "$(ip -json -4 route show)"
say routes6 "$(ip -json -6 route show 2>/dev/null || :)"
if [ -n "${SSH_CONNECTION:-}" ]; then say way-back "$(ip -json route get "${SSH_CONNECTION%%[ %]*}")"; fi
for link in /sys/class/net/*; do
  if [ -e "$link/device" ] && [ ! -e "$link/wireless" ]; then
    module=$(readlink "$link/device/driver/module" || readlink "$link/device/driver" || :)
    say wired "${link##*/} ${module##*/}"
    for file in $(modinfo -F firmware "${module##*/}" 2>/dev/null || :); do
      for each in "/lib/firmware/$file" "/lib/firmware/$file.xz" "/lib/firmware/$file.zst"; do
        if [ -e "$each" ]; then say "firmware-${link##*/}" "$file"; fi
      done
    done
  fi
done
# Where the machine asks a resolver of its own, these name the servers behind that.
for file in /run/systemd/resolve/resolv.conf /run/NetworkManager/no-stub-resolv.conf /run/dnsmasq/resolv.conf /etc/resolv.conf; do
  if [ -e $file ]; then sed -n 's/^nameserver[[:space:]]*/nameserver /p' $file; fi
done

{
  sshd -T 2>/dev/null | sed -n 's/^hostkey //p'
  printf '%s\n' /etc/ssh/ssh_host_*_key
} | sort -u | while read -r key; do
  if [ -s "$key" ]; then say host-key "$key"; fi
done

if [ -d /sys/module/zfs ] && have zpool; then zpool list -H -o guid | sed 's/^/imported /'; fi
