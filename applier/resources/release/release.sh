# From one Debian release, $old, to the next, $new. It follows modules/updates/upgrades.sh.
# shellcheck shell=sh disable=SC2154,SC2086

# naming_old DIRECTORY: the files of a directory like /etc/apt whose sources name the old release.
naming_old() {
  grep -lsE "^[^#]*[[:space:]]$old(-[a-z-]+)?([[:space:]]|\$)" "$1/sources.list" "$1"/sources.list.d/*.list "$1"/sources.list.d/*.sources || :
}

rename_suites() { sed -i --follow-symlinks -E "/^[[:space:]]*#/!{ :again; s/([[:space:]])$old((-[a-z-]+)?([[:space:]]|\$))/\\1$new\\2/; t again }" "$@"; }

# Debian 13 has moved the opening of LUKS volumes into a package that is only recommended.
split_off() { if [ -e /usr/sbin/cryptsetup ] || [ -e /sbin/cryptsetup ]; then echo systemd-cryptsetup; fi; }

# Has apt read a copy of the sources that names the new release. It follows fresh-lists.sh.
use_new_sources() {
  mkdir -p "$scratch/apt/sources.list.d"
  cp -RL /etc/apt/sources.list /etc/apt/sources.list.d "$scratch/apt/" 2>/dev/null
  naming_old "$scratch/apt" | while IFS= read -r file; do rename_suites "$file"; done
  options="$options -o Dir::Etc::SourceList=$scratch/apt/sources.list -o Dir::Etc::SourceParts=$scratch/apt/sources.list.d"
}

# Debian 12's first sshd refuses logins for the whole of an upgrade, and its first keyring lacks the keys of 13.
prepare_release() {
  finish_dpkg
  patiently apt_get update --error-on=any
  apt_get install --only-upgrade debian-archive-keyring openssh-server apt dpkg
}

# switch_sources FILE...
switch_sources() {
  mkdir -p "/var/backups/hostc-$old"
  for file; do
    [ -e "$file" ] || continue
    cp -pL --parents "$file" "/var/backups/hostc-$old"
    rename_suites "$file"
  done
}

# switch_back FILE...: for the way back, as long as no package of the new release is there.
switch_back() {
  for file; do
    if [ -s "/var/backups/hostc-$old$file" ] && ! grep -q "^[^#]*[[:space:]]$old" "$file"; then
      cat "/var/backups/hostc-$old$file" >"$file"
    fi
  done
}

keeping_postgresql() (
  pins=$(mktemp -p /run)
  trap 'rm -f "$pins"' EXIT
  write_preferences /var/lib/dpkg >"$pins"
  apt_get -o "Dir::Etc::Preferences=$pins" "$@"
)

# download_release NAME...: fails if one of these packages would go.
# shellcheck disable=SC2046
download_release() {
  finish_dpkg
  patiently apt_get update --error-on=any
  said=$(keeping_postgresql --simulate --fix-broken dist-upgrade $(split_off) 2>&1) || fail "$said"
  for name; do
    case $said in *"${newline}Remv $name "*) fail "the upgrade would remove $name" ;; esac
  done
  keeping_postgresql --download-only --fix-broken dist-upgrade $(split_off)
}

# Debian 13 has added `t64` to the names of many libraries. apt leaves an old one that only an obsolete package needs,
# and the next install would then conflict with it.
replace_renamed_libraries() {
  renamed=$({ apt-cache pkgnames lib && echo && package_versions; } |
    awk '!NF { after = 1; next } !after { known[$1]; next } ($1 "t64") in known { print $1 "t64" }')
  [ -n "$renamed" ] && said=$(apt_get --simulate install $renamed) || return 0
  if printf '%s\n' "$said" | sed -n 's/^Remv \([^ ]*\).*/\1t64/p' | grep -qvxF "$renamed"; then return; fi
  apt_get install --mark-auto $renamed
}

# In the two steps that Debian's release notes advise. One that was cut short may have left dependencies broken.
# shellcheck disable=SC2046
install_release() {
  if apt_get check >/dev/null 2>&1; then keeping_postgresql --no-download upgrade --ignore-missing; fi
  keeping_postgresql --fix-broken dist-upgrade $(split_off)
  replace_renamed_libraries
}
