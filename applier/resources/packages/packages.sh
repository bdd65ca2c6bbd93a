# It follows modules/updates/upgrades.sh.
# shellcheck shell=sh disable=SC2154

# patiently COMMAND...: apt waits only for dpkg's lock, and dpkg for none, so this waits for the others.
patiently() {
  tries=0
  until said=$(captured "$@"); do
    tries=$((tries + 1))
    case $tries:$said in
      120:*) fail "$said" ;;
      *'Could not get lock'* | *'locked by another process'*) sleep 5 ;;
      *) fail "$said" ;;
    esac
  done
  printf '%s\n' "$said"
}

# A run that was cut short may have left dpkg half way.
finish_dpkg() {
  if [ -n "$(ls -A /var/lib/dpkg/updates)" ]; then
    patiently dpkg --force-confdef --force-confold --configure -a
  fi
}

# download NAME...: finds a wrong name or an unreachable mirror before any package changes. A conflict may remove only
# the packages in $may_go, or any if that is `*`.
download() {
  finish_dpkg
  # One source that is down need not stop the packages of the others.
  (patiently apt_get update) || :
  if said=$(patiently apt_get install --download-only --no-remove -- "$@" 2>&1); then return; fi
  case $said in *'remove is disabled'*) ;; *) fail "$said" ;; esac
  for going in $(apt_get --simulate install -- "$@" | sed -n 's/^Remv \([^ ]*\) \[\([^]]*\)\].*/\1=\2/p'); do
    case " $may_go " in
      ' * ' | *" ${going%=*} "*) [ -z "$way" ] || keep_package "$going" ;;
      *) fail "it would remove ${going%=*}, which the plan could not foresee; to agree, add --consent package:${going%=*}" ;;
    esac
  done
  patiently apt_get install --download-only -- "$@"
}

# keep_package NAME=VERSION: its file, for the way back. A mirror may have only a newer one by now.
keep_package() (
  mkdir -p "$way/packages"
  cd "$way/packages" || exit
  apt_get -o APT::Sandbox::User=root download "$1" || apt_get -o APT::Sandbox::User=root download "${1%=*}" ||
    fail "a conflict removes ${1%=*}, and no source has it any more to bring it back; --no-way-back goes on without that"
  apt-mark showauto "${1%=*}" >>automatic
  sync ./* .
)

# For the way back, which may have neither a network nor sound sources.
put_back_packages() {
  set -- "$way"/packages/*.deb
  [ -e "$1" ] || return 0
  (
    finish_dpkg
    patiently apt_get -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts=/dev/null -o APT::Sandbox::User=root \
      --allow-downgrades install "$@" && xargs -r apt-mark auto <"$way/packages/automatic"
  ) || trouble 'install again the packages that a conflict has removed'
}

present_packages() { dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' | sed -n '/^\(not-installed\|config-files\) /!s/.* //p'; }

# noting_dependencies FILE COMMAND...: adds to the file whatever the command installs.
noting_dependencies() {
  list=$1 before=$(present_packages)
  shift
  if "$@"; then status=0; else status=$?; fi
  { echo "$before" && echo && present_packages; } | awk '!NF { after = 1; next } !after { had[$0]; next } !($0 in had)' >>"$list"
  return $status
}

# forget_dependencies FILE NAME...
forget_dependencies() {
  list=$1
  shift
  [ ! -e "$list" ] || { printf '%s\n' "$@" | grep -vxFf - "$list" || :; } | replace "$list" 644
}
