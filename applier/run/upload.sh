# The host's end of an upload.
# shellcheck shell=sh disable=SC2154

# open_store FOLDER BYTES: makes the folder in the store that takes the bytes, and prints where it lies.
open_store() {
  at "$1"
  store=${p%/*}
  private_folder "$store"
  # What an upload that was cut short has left. A live one writes all the time.
  for old in "$store"/.new-*; do
    if [ -d "$old" ] && [ -z "$(find "$old" -mmin -10)" ]; then rm -rf "$old"; fi
  done
  free=$(df -Pk "$store" | awk 'NR == 2 { print $4 }')
  [ "$free" -gt $(($2 / 1024)) ] || fail "${1%/*} has $((free / 1024)) MiB free, and the files need $(($2 / 1048576 + 1))"
  mkdir "$p"
  printf %s "$p"
}

# receive BYTES FILE: from the shell's own input. What is left unread would be taken for commands, so a failure ends the shell.
receive() {
  take_bytes "$1" >"$2" && return
  rm -rf "${2%/*}"
  exit 1
}
