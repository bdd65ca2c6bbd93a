# Gives the root at $rootmnt what belongs to the host, whichever generation it is: the login keys, address and storage
# units that generations/today.sh has stored, and the persisted paths. What fails here does not stop the boot.
# shellcheck shell=sh disable=SC2154

tab=$(printf '\t')

is_same() {
  if [ -L "$1" ]; then [ "$(readlink "$1")" = "$(readlink "$2")" ]; else [ ! -L "$2" ] && cmp -s "$1" "$2"; fi
}

# lay KIND PATH: as it is today, or gone. A file is whole at every moment, on a full pool too.
lay() {
  new=/run/hostc/today/files$2 old=$rootmnt$2
  if [ -e "$new" ] || [ -L "$new" ]; then
    ! is_same "$new" "$old" || return 0
  else
    [ -e "$old" ] || [ -L "$old" ] || return 0
    new=''
  fi
  if [ "$1" = address ]; then
    mkdir -p "/run/hostc/own${2%/*}"
    [ ! -e "$old" ] || cp -a "$old" "/run/hostc/own$2"
    printf '%s\n' "$2" >>/run/hostc/own/paths
  fi
  [ -e "$old" ] || [ -L "$old" ] || printf '%s\n' "$2" >>/run/hostc/added
  if [ -z "$new" ]; then rm -f "$old"; else
    mkdir -p "${old%/*}" && cp -a "$new" "$old.hostc-new" && mv "$old.hostc-new" "$old"
  fi
}

# Whoever has a key today has an account, and a shell that this generation has.
add_accounts() {
  while IFS=: read -r name _ gid _; do
    grep -q "^[^:]*:[^:]*:$gid:" "$rootmnt/etc/group" || chroot "$rootmnt" groupadd --gid "$gid" "$name"
  done </run/hostc/today/group
  while IFS=: read -r name _ uid gid comment home shell; do
    ! cut -d : -f 1 "$rootmnt/etc/passwd" | grep -qxF "$name" || continue
    chroot "$rootmnt" test -x "$shell" || shell=/bin/bash
    chroot "$rootmnt" useradd --non-unique --uid "$uid" --gid "$gid" --comment "$comment" --home-dir "$home" \
      --create-home --skel /dev/null --shell "$shell" "$name"
  done </run/hostc/today/passwd
}

lay_files() {
  archive=$rootmnt/persist/hostc/boot/today.tar
  [ -e "$archive" ] && mkdir /run/hostc/today && tar -x -f "$archive" -C /run/hostc/today || return 0
  if ! cmp -s /run/hostc/today/id "$rootmnt/var/lib/hostc/today"; then
    # A generation may be older than the list.
    {
      cat /run/hostc/today/paths
      (cd "$rootmnt" && printf 'access /%s\n' etc/ssh/authorized_keys.d/* etc/sudoers.d/hostc-* &&
        printf 'address /%s\n' etc/systemd/network/[0-9][0-9]-hostc-*)
    } | sort -u | while IFS= read -r line; do lay "${line%% *}" "${line#* }"; done
    add_accounts
  fi
  rm -r /run/hostc/today
}

# make_like PATH MODEL: something to mount on, and its parents, each with the owner and mode that it has in the store.
make_like() {
  [ ! -e "${1:-/}" ] || return 0
  make_like "${1%/*}" "${2%/*}" || return
  if [ -f "$2" ]; then touch "$1"; else mkdir "$1"; fi && chown "$(stat -c %u:%g "$2")" "$1" && chmod "$(stat -c %a "$2")" "$1"
}

# The mount units of this generation's persisted paths, as lines of "PATH<tab>UNIT".
own_units() {
  for unit in "$rootmnt"/etc/systemd/system/*.mount; do
    what='' where=''
    [ -f "$unit" ] && while IFS= read -r line; do
      case $line in What=*) what=${line#*=} ;; Where=*) where=${line#*=} ;; esac
    done <"$unit"
    case $what in "/persist$where" | "/persist/save$where") ;; *) continue ;; esac
    case $where in *%*) where=$(printf %s "$where" | sed 's/%%/%/g') ;; esac
    printf '%s\t%s\n' "$where" "${unit##*/}"
  done
}

# From the table and this generation's units, says "bind STORE PATH" for each mount, parents first, and "drop - UNIT"
# for each unit that would mount something else. A path that has been dropped since is still mounted for a generation
# that had it.
decide_mounts() {
  awk -F "$tab" -v OFS="$tab" '
    function within(path, other) { return path == other || index(path, other "/") == 1 }
    FILENAME == ARGV[1] { state[$3] = $1; store[$3] = $2; next }
    { unit[$1] = $2 }
    END {
      for (path in state) {
        wanted = state[path] != "off"
        for (other in unit) if (within(path, other)) wanted = 1
        for (other in state) if (state[other] != "off" && within(path, other)) wanted = 1
        if (wanted) bound[path] = store[path]
      }
      for (path in unit) {
        home = ""
        for (other in state) if (within(path, other) && length(other) > length(home)) home = other
        if (home == "" || home == path) continue
        print "drop", "-", unit[path]
        if (!(home in bound)) more[path] = store[home]
      }
      for (path in more) bound[path] = more[path]
      for (path in bound) print "bind", bound[path], path
    }' "$1" - | LC_ALL=C sort -t "$tab" -k 3
}

bind_path() {
  [ "$1" = /persist ] || [ -n "$has_save" ] || return 0
  # A link among the parents leads where it does in the new root.
  place=$rootmnt$2
  parent=$2
  while [ -n "$parent" ] && [ ! -L "$rootmnt$parent" ]; do parent=${parent%/*}; done
  if [ -n "$parent" ]; then place=$rootmnt$(chroot "$rootmnt/" realpath -m "$2") || return; fi
  [ -e "$rootmnt$1$2" ] && make_like "$place" "$rootmnt$1$2" && mount -o bind "$rootmnt$1$2" "$place" ||
    echo "hostc: $2 cannot be mounted from $1"
}

mount_persisted() {
  [ -e "$rootmnt/persist/hostc/persisted" ] || return 0
  own_units | decide_mounts "$rootmnt/persist/hostc/persisted" | while IFS=$tab read -r verb store name; do
    if [ "$verb" = bind ]; then bind_path "$store" "$name"; else
      rm -f "$rootmnt/etc/systemd/system/$name" "$rootmnt/etc/systemd/system/local-fs.target.wants/$name"
    fi
  done
}

join_today() {
  mkdir -p "$rootmnt/persist" && mount.zfs -o zfsutil "$pool/keep" "$rootmnt/persist" || return 0
  has_save=yes
  mkdir -p "$rootmnt/persist/save" && mount.zfs -o zfsutil "$pool/save" "$rootmnt/persist/save" || has_save=''
  lay_files
  mount_persisted
}
