# shellcheck shell=sh

# Keeps a changed conffile, waits for the lock, and takes a name as a name, never as a pattern.
# An install sets $apt_options, to take packages from those that it brought along.
apt_get() {
  # shellcheck disable=SC2086
  apt-get ${apt_options:-} -q -y -o DPkg::Lock::Timeout=600 -o APT::Cmd::Pattern-Only=true -o Dpkg::Use-Pty=0 \
    -o APT::Get::AutomaticRemove=false \
    -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold "$@"
}

# patiently COMMAND...: apt waits only for dpkg's lock, and dpkg for none, so this waits for the others.
patiently() {
  tries=0
  until said=$("$@" 2>&1); do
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

# download NAME...: finds a wrong name or an unreachable mirror before any package changes.
download() {
  finish_dpkg
  # One source that is down need not stop the packages of the others.
  (patiently apt_get update) || :
  patiently apt_get install --download-only -- "$@"
}
