# The way back, on the host. $ways is its directory: `armed` there names the unconfirmed runs, newest first, and each
# has a directory with a `script` that undoes it and with what it has `kept`. $way is the directory of this run.
# shellcheck shell=sh disable=SC2034,SC2154

read_armed() {
  armed=
  [ ! -e "$ways/armed" ] || read -r armed <"$ways/armed"
}

# Hosts that boot hostc's generations keep it on /persist.
install_watchdog() {
  unit=/etc/systemd/system/hostc-way-back.service link=/etc/systemd/system/sysinit.target.wants/hostc-way-back.service
  if [ -L $link ] && [ -s $unit ]; then return; fi
  replace $unit 644 <<'UNIT'
[Unit]
Description=Undo a change by hostc that is not confirmed
DefaultDependencies=no
After=systemd-remount-fs.service
RequiresMountsFor=/persist/hostc /var/lib/hostc
Conflicts=shutdown.target
Before=shutdown.target
IgnoreOnIsolate=yes
StartLimitIntervalSec=0
ConditionPathExists=|/persist/hostc/way-back/armed
ConditionPathExists=|/var/lib/hostc/way-back/armed

[Service]
Type=exec
ExecStart=/bin/sh -c 'for w in /persist/hostc/way-back /var/lib/hostc/way-back; do if [ -e $$w/armed ]; then read -r run rest <$$w/armed; exec sh $$w/$$run/script watch; fi; done'
Restart=on-failure
RestartSec=20
OOMScoreAdjust=-1000
UNIT
  mkdir -p ${link%/*}
  ln -sfn $unit $link
  sync ${link%/*} ${unit%/*}
}

# parent_of PATH: sets $parent to where its directory really is, or would be.
parent_of() {
  parent=${1%/*} rest=
  until cd -P "$parent/" 2>/dev/null; do rest=/${parent##*/}$rest parent=${parent%/*}; done
  parent=${PWD%/}$rest
  cd / || exit
}

# keep_paths GROUP PATH...: copies what is there. Each line of GROUP.paths has a number; none, copy, or a directory's
# owner and mode; where its directory really is; and the path. It counts once GROUP.whole is there.
keep_paths() {
  group=$way/kept/$1 count=0 written=''
  shift
  for path; do
    count=$((count + 1)) kind=none
    parent_of "$path"
    if [ -d "$path" ] && [ ! -L "$path" ]; then
      kind=$(stat -c '%u:%g:%a' "$path")
    elif exists "$path"; then
      kind=copy
      cp -a "$path" "$group-$count"
      [ -L "$path" ] || [ $# -gt 100 ] || written="$written $group-$count"
    fi
    printf '%s\t%s\t%s\t%s\n' $count "$kind" "$parent/" "$path"
  done >"$group.paths"
  cut -d ' ' -f 2 /proc/self/mounts >"$group.mounts"
  # shellcheck disable=SC2086
  if [ $# -gt 100 ]; then sync -f "$way"; else sync $written "$group.paths" "$group.mounts" "$way/kept"; fi
  : >"$group.whole"
  sync "$way/kept"
}

# is_in_place PARENT PATH: whether it still leads where it did, and not beneath a missing mount or through a new link.
is_in_place() {
  parent_of "$2"
  [ "$parent/" = "$1" ] || return
  [ -n "$unmounted" ] || return 0
  printf '%s\n' "$unmounted" | while IFS= read -r place; do
    case $parent/${2##*/}/ in "$place"/*) trouble "reach $2, since $place is not mounted" && exit 1 ;; esac
  done
}

put_back_paths() {
  group=$way/kept/$1
  [ -e "$group.whole" ] || return 0
  unmounted=$(cut -d ' ' -f 2 /proc/self/mounts | grep -vxFf - "$group.mounts" | sed 's/\\/\\0/g')
  unmounted=$(printf %b "$unmounted")
  tac "$group.paths" | {
    status=0 tab=$(printf '\t')
    while IFS=$tab read -r number kind was_in path; do
      is_in_place "$was_in" "$path" || continue
      keep_late_edit "$group-$number" "$path"
      case $kind in
        none) put_back "$group-$number" "$path" ;;
        copy) if exists "$group-$number"; then put_back "$group-$number" "$path"; else trouble "find its copy of $path"; fi ;;
        *) put_back_directory "$path" "${kind%:*}" "${kind##*:}" ;;
      esac || status=1
    done
    exit $status
  }
}

# trouble WHAT: something that could not be undone, and that trying for longer would not mend.
trouble() { printf '%s\n' "$1" >>"$ways/trouble" || :; }

# remark TEXT: something else that the user should hear of.
remark() { trouble "+ $1"; }

# insist VERB UNIT...
insist() {
  verb=$1 limit='timeout 120'
  shift
  [ "$1" != -- ] || shift
  for _ in 1 2 3; do
    if run_verb "$verb" "$@"; then return; fi
    case $verb in *start) sleep 2 ;; *) return 0 ;; esac
  done
  trouble "$verb $*"
}

# The runs that this one takes over may have left staged files, which it has no reason to look for.
take_over() {
  for run in $armed; do sh "$ways/$run/script" tidy; done
}

# arm: the run's script is there by now.
arm() {
  read_armed
  install_watchdog
  discard "$ways/undone"
  echo "${way##*/}${armed:+ $armed}" >"$ways/armed.new"
  find "$way" -exec sync {} +
  sync "$ways/armed.new" "$ways" "${ways%/*}"
  mv -fT "$ways/armed.new" "$ways/armed"
  sync "$ways"
  systemctl restart hostc-way-back.service
}

disarm() {
  [ -d "$ways" ] || return 0
  if [ -e "$ways/armed" ]; then
    rm "$ways/armed"
    sync "$ways"
  fi
  rm -rf "${ways:?}"/*
}

# keep_late_edit COPY PATH: somebody may have tried to mend the host by hand, after the run had ended.
# shellcheck disable=SC3013
keep_late_edit() {
  [ "$order" = newest ] && [ -f "$2" ] && [ ! -L "$2" ] && [ -e "$way/finished" ] && [ "$2" -nt "$way/finished" ] || return 0
  is_same_file "$2" "$1" || set_aside "$2" "$2" "${ways%/*}/edited" || :
}

put_back_directory() {
  if [ -L "$1" ] || [ ! -d "$1" ]; then discard "$1" && mkdir -p "$1"; fi && chown -h "$2" "$1" && chmod "0000$3" "$1"
}

# put_back COPY PATH: with no copy, nothing was there. A link to the copy needs no space, which may have run out.
put_back() {
  staged=${2%/*}/.hostc-back
  discard "$staged"
  if ! exists "$1"; then
    if [ -d "$2" ] && [ ! -L "$2" ]; then rmdir "$2" 2>/dev/null || :; else discard "$2"; fi
  elif ! is_same_file "$1" "$2" || [ "$(stat -c '%u %g %a' "$1" "$2" | uniq | wc -l)" != 1 ]; then
    if [ -d "$2" ] && [ ! -L "$2" ]; then rmdir "$2" || return; fi
    mkdir -p "${2%/*}/" && { ln -P "$1" "$staged" 2>/dev/null || cp -a "$1" "$staged"; } &&
      if [ -L "$staged" ]; then sync -f "${2%/*}/"; else sync "$staged"; fi && move_into "$staged" "$2"
  elif [ ! -L "$2" ]; then
    touch -r "$1" "$2" || :
  fi
}

# put_back_accounts NAMES: only their own lines and their groups', since the run's packages keep the accounts they made.
put_back_accounts() {
  for file in group gshadow passwd shadow; do
    [ -f "$way/kept/$file" ] || continue
    cp -a "/etc/$file" "/etc/$file.hostc-new" &&
      awk -F : -v names=" $1 " '
        function concerns(line, fields, members, count, i) {
          split(line, fields, ":")
          if (index(names, " " fields[1] " ")) return 1
          count = FILENAME ~ /(group|gshadow)$/ ? split(fields[4], members, ",") : 0
          for (i = 1; i <= count; i++) if (index(names, " " members[i] " ")) return 1
        }
        NR == FNR { old[$1] = $0; order[NR] = $1; total = NR; next }
        { seen[$1] = 1; print (($1 in old) && (concerns(old[$1]) || concerns($0)) ? old[$1] : $0) }
        END { for (i = 1; i <= total; i++) if (!(order[i] in seen) && index(names, " " order[i] " ")) print old[order[i]] }
      ' "$way/kept/$file" "/etc/$file" >"/etc/$file.hostc-new" &&
      sync "/etc/$file.hostc-new" && mv -fT "/etc/$file.hostc-new" "/etc/$file" || return
  done
}

same_boot() { read -r boot </proc/sys/kernel/random/boot_id && read -r armed_in <"$way/boot" && [ "$boot" = "$armed_in" ]; }

# reached STEP: whether the run began it. The count is not synced, so after a reboot every step may have been.
reached() {
  last=$(cat "$way/reached" 2>/dev/null)
  ! same_boot || [ "${last:-$1}" -ge "$1" ]
}

link_names() { ip -oneline link show ${1:+"$1"} | sed 's/^[0-9]*: \([^:@]*\).*/\1/'; }

# systemd-networkd takes down what another program had set up, and that program would not notice.
keep_addresses() {
  have ip || return 0
  link_names >"$way/kept/links"
  link_names up >"$way/kept/links-up"
  for family in -4 -6; do
    ip $family address save scope global >"$way/kept/addresses$family" || :
    ip $family route save table main >"$way/kept/routes$family" || :
    for table in $(ip $family route show table all | sed -n 's/.* table \([^ ]*\).*/\1/p' | sort -u); do
      [ "$table" = local ] || ip $family route save table "$table" >"$way/kept/table$family-$table" || :
    done
    ip $family rule >"$way/kept/rules$family" 2>/dev/null || :
  done
}

# change_rules add|delete FILE OTHER: the routing rules that only the first has.
change_rules() {
  grep -vxFf "$3" "$2" | while read -r priority rule; do
    # shellcheck disable=SC2086
    ip $family rule "$1" priority "${priority%:}" $rule || trouble "$1 the routing rule $rule"
  done
}

put_back_addresses() {
  same_boot || return 0
  # The bridges and bonds that networkd has made meanwhile let go of their ports, which a bond leaves down.
  if [ -s "$way/kept/links" ]; then
    for file in /etc/systemd/network/05-hostc-*.netdev; do
      link=${file#*/05-hostc-}
      link=${link%.netdev}
      ! link_names | grep -qxF "$link" || grep -qxF "$link" "$way/kept/links" || ip link delete dev "$link"
    done
    while read -r link; do ip link set dev "$link" up; done <"$way/kept/links-up"
  fi
  for family in -4 -6; do
    [ -s "$way/kept/routes$family" ] || continue
    ip $family address flush scope global
    ip $family address restore <"$way/kept/addresses$family" || trouble 'give back the addresses'
    ip $family route flush default
    for file in "$way/kept/routes$family" "$way/kept/table$family"-*; do
      [ ! -s "$file" ] || ip $family route restore <"$file"
    done
    [ -s "$way/kept/rules$family" ] || continue
    ip $family rule >"$way/rules"
    change_rules add "$way/kept/rules$family" "$way/rules"
    change_rules delete "$way/rules" "$way/kept/rules$family"
  done
}

# go_back REASON: the caller holds the lock. It stays armed while a file cannot be put back.
go_back() {
  read_armed
  [ -n "$armed" ] || return 0
  echo "hostc goes back: $1"
  # A run that was taken over may have had its later steps done for it.
  order=newest
  for run in $armed; do
    sh "$ways/$run/script" undo $order 9<&- || return
    order=older
  done
  sync -f "$state"
  report=$(printf '%s\n' "$1" && sort -u "$ways/trouble" 2>/dev/null)
  disarm
  printf '%s\n' "$report" >"$ways/undone" || :
}

# watch SECONDS: what hostc-way-back.service runs.
watch() {
  if same_boot; then
    flock "$state" true
    sleep "$1"
    # A new login that has got in holds this while it looks at the host.
    flock -w 600 "$way/script" true
    reason="no new login confirmed it within $1 s"
  else
    timeout 90 systemctl is-system-running --wait >/dev/null
    reason='the host rebooted before it was confirmed'
  fi
  exec 9<"$state"
  flock 9
  go_back "$reason" || exit
  # A mount that could not be had has stopped the boot half way.
  [ "$(systemctl is-system-running)" != maintenance ] || systemctl --no-block default
}

# require_healthy UNIT...: each is active after a moment, and has not been started again meanwhile.
require_healthy() {
  # shellcheck disable=SC2046
  [ ! -e "$way/watched" ] || set -- "$@" $(cat "$way/watched")
  [ $# != 0 ] || { sleep 2 && return; }
  look() { systemctl show --property=Id,ActiveState,InvocationID,Type,Result,ConditionResult -- "$@" && echo; }
  sick=$({ look "$@" && sleep 2 && look "$@"; } | awk -v count=$# -v RS= -F '\n' '{
    split("", unit)
    for (i = 1; i <= NF; i++) unit[substr($i, 1, index($i, "=") - 1)] = substr($i, index($i, "=") + 1)
    if (NR <= count) { first[unit["Id"]] = unit["InvocationID"]; next }
    seen++
    if (unit["ConditionResult"] == "no" || (unit["Type"] == "oneshot" && unit["Result"] == "success")) next
    if (unit["ActiveState"] !~ /^(active|reloading)$/ || first[unit["Id"]] != unit["InvocationID"]) print unit["Id"], first[unit["Id"]]
  } END { exit seen < count }') || fail 'systemd does not answer'
  [ -n "$sick" ] || return 0
  printf '%s\n' "$sick" | while read -r unit invocation; do
    echo "$unit does not stay up" >&2
    show_log "$invocation"
  done
  return 1
}

# require_passing SECONDS COMMAND...
require_passing() {
  deadline=$(($(date +%s) + $1)) left=$1
  shift
  until said=$(captured timeout --kill-after=5 "$left" "$@"); do
    status=$?
    left=$((deadline - $(date +%s) - 1))
    [ $left -gt 0 ] || fail "${said:-it ended with status $status}"
    sleep 1
  done
}
