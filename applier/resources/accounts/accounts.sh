# shellcheck shell=sh

# make_home PATH OWNER: a home that holds anything, or is not root's, stays as it is.
make_home() {
  if ! exists "$1"; then
    mkdir -p "$1"
  elif [ -L "$1" ] || [ -z "$(find "$1" -maxdepth 0 -type d -empty -uid 0)" ]; then
    return 0
  fi
  if [ -d /etc/skel ]; then cp -aT /etc/skel "$1"; fi
  chmod 700 "$1"
  chown -hR "$2" "$1"
}

# userdel refuses a user that still has processes, such as a login or its systemd instance.
remove_user() {
  if [ -d /run/systemd/system ] && loginctl terminate-user "$1" 2>/dev/null; then
    for _ in 1 2 3 4 5 6 7 8 9 10; do
      if userdel "$1"; then return; fi
      sleep 1
    done
  fi
  userdel "$1"
}
