# An automatic update on a host with generations: making one, undoing the update, and the trial at the next boot.
# shellcheck shell=sh disable=SC2154,SC2086,SC2034

generations=/usr/libexec/hostc/generations/main
records=/persist/hostc/boot/generations

# Sets $base and $number. A generation that somebody has chosen for the next boot is not overtaken.
find_base() {
  read -r base </var/lib/hostc/generation
  read -r chosen </persist/hostc/boot/default
  [ "$root" = fresh ] || [ "$(zfs get -H -o value hostc:generation "$pool/system/root")" = "$base" ] || base=none
  [ "$chosen" = "$base" ] || postpone "generation $chosen waits for a reboot"
  number=$(($(cat /persist/hostc/boot/last) + 1))
  # The kernel that this update installs goes into its own generation.
  export HOSTC_RUN=1
  # A power cut may have left one, which would keep its root for ever.
  zfs list -H -t snapshot -o name -r "$pool/system" | { grep '@hostc-update$' || :; } | xargs -r -n 1 zfs destroy
}

# in_next SCRIPT: runs it in the tree of the next generation.
in_next() {
  printf '%s\n' "$1" | unshare --mount --pid --uts --fork sh "$here/enter" /run/hostc/draft "$pool/system/tree-$number"
}

# Packages would otherwise give their new accounts other ids in the running root, and their files would change hands at the next boot.
copy_accounts() {
  in_next 'cat /etc/group' >"$work/group"
  in_next 'cat /etc/passwd' >"$work/passwd"
  while IFS=: read -r name _ gid _; do
    grep -q "^$name:[^:]*:$gid:" /etc/group || groupadd --system --gid "$gid" "$name" || return
  done <"$work/group"
  while IFS=: read -r name _ uid gid comment home shell; do
    grep -q "^$name:[^:]*:$uid:" /etc/passwd ||
      useradd --system --no-create-home --uid "$uid" --gid "$gid" --comment "$comment" --home-dir "$home" --shell "$shell" "$name" || return
  done <"$work/passwd"
}

upgrade_next_generation() {
  doing="upgrade the tree of generation $number"
  $generations draft "$base" "$number"
  in_next "$(cat "$here/upgrades")
"'fail() { echo "$*" >&2 && exit 1; }'"
set -- $(printf "'%s' " $wanted)
"'{ apt_get update || :; download_upgrades "$@" && install_upgrades "$@" && apt_get autoremove; } </dev/null || exit
rm -f /var/cache/apt/*.bin'
  said=$($generations verify "$pool/system/tree-$number" 2>&1) || fail "$said"
  copy_accounts || fail 'an account that was made by hand clashes with one of the next generation; a reboot drops it'
}

running_services() {
  systemctl show --property=Id,InvocationID,SubState '*.service' | awk -v RS= '/SubState=running/ {
    id = invocation = $0; sub(/.*(^|\n)Id=/, "", id); sub(/\n.*/, "", id)
    sub(/.*InvocationID=/, "", invocation); sub(/\n.*/, "", invocation); print id, invocation }'
}

keep_system() {
  zfs snapshot "$pool/system/root@hostc-update"
  services=$(running_services)
}

# Copies back what packages own, and leaves data as it is. /opt may hold both, so nothing is deleted there.
# shellcheck disable=SC2016
put_back_system() {
  mkdir "$work/before" "$work/now"
  unshare --mount sh -ec '
    cd "$1"
    mount -t zfs -o ro "$2" before
    mount --bind / now
    for path in usr etc boot var/lib/dpkg var/lib/dkms var/lib/ucf var/cache/debconf var/lib/systemd/deb-systemd-helper-enabled; do
      if [ -d before/$path ]; then rsync -aHAXx --numeric-ids --delete --exclude=/local before/$path/ now/$path/; fi
    done
    cat before/var/lib/dpkg/info/*.list | sed -n "s,^/opt/,opt/,p" |
      rsync -lpogt --numeric-ids --ignore-missing-args --files-from=- before/ now/
    cp -p before/var/lib/apt/extended_states now/var/lib/apt/' sh "$work" "$pool/system/root@hostc-update"
  zfs destroy "$pool/system/root@hostc-update"
  systemctl daemon-reload
  for unit in $(printf '%s\n' "$services" | except "$(running_services)" | cut -d ' ' -f 1); do
    case $unit in *@* | hostc-*) ;; *) { systemctl reset-failed "$unit" && systemctl restart "$unit"; } || : ;; esac
  done
}

seal_update() {
  zfs destroy "$pool/system/root@hostc-update"
  [ -e "$memory/unproven" ] || rm -f "$memory/unproven-packages"
  printf '%s\n' "$known" | remember known
  { recall unproven-packages && printf '%s\n' "$wanted"; } | remember unproven-packages
  { recall unproven && echo "$number"; } | remember unproven
  if [ "$root" = fresh ]; then dataset=tree-$number; else dataset=root; fi
  said=$($generations update "$pool/system/$dataset" "$base" "$number" 2>&1) || fail "$said"
}

# The newest generation before this one that has not failed, and that holds none of the updates on trial.
last_sound() {
  for each in $(seq "$1" -1 1 | except "$(recall unproven)"); do
    if [ -e "$records/$each" ] && ! grep -qx 'status failed' "$records/$each"; then echo "$each" && return; fi
  done
}

blame_update() {
  recall unproven-packages | remember suspects
  echo "$1" | remember failed
  rm -f "$memory/unproven"
  echo "$1" >&2
}

prove() {
  newest=$(recall unproven | tail -n 1)
  [ -n "$newest" ] || return 0
  read -r booted </run/hostc/booted-generation
  if grep -qsx 'status failed' "$records/$newest"; then
    blame_update "generation $newest, which an update had made, did not come up"
    exit 1
  fi
  # Somebody has chosen an earlier one, or an apply has built on the update, and so judged it.
  if ! recall unproven | grep -qx "$booted"; then
    [ "$booted" -lt "$newest" ] || rm "$memory/unproven"
    return 0
  fi
  harm=$(symptoms | except "$(recall known)" | one_line)
  [ -n "$harm" ] || { rm "$memory/unproven" && return; }
  sound=$(last_sound "$booted")
  [ -n "$sound" ] || { blame_update "in generation $booted, which an update had made, $harm" && exit 1; }
  $generations reject "$booted" "$sound"
  blame_update "in generation $booted, which an update had made, $harm, so generation $sound boots instead"
  [ "$reboots" = false ] || [ -n "$(why_not_unattended)" ] || systemctl reboot
  exit 1
}

# A kernel that does not come up is replaced by an earlier one at boot, with no help from this script.
failed_kernel() {
  boot=$(boot_store)
  record=$boot/generations/$(cat "$boot/default")
  ! grep -qx 'boots no' "$record" || echo "failed Linux $(sed -n 's/^version //p' "$record") did not come up, so $(uname -r) runs"
}
