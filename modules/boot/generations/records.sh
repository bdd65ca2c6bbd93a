# What is known of each generation: one file of "KEY VALUE" lines, outside all of them. Its system and its boot files
# are judged apart: `status` is untried, good or failed, and `boots` is yes or no once the boot files have been tried.
# shellcheck shell=sh disable=SC2034

store=/persist/hostc/boot
records=$store/generations
converged=/var/lib/hostc/generation
title=Generation

# put FILE, from standard input.
put() {
  cat >"$1.new" && sync "$1.new" && mv "$1.new" "$1" && sync "${1%/*}" && return
  rm -f "$1.new"
  return 1
}

# note FILE VALUE: writes nothing if it is there already, which a full pool could refuse.
note() {
  if [ -e "$1" ] && read -r noted <"$1" && [ "$noted" = "$2" ]; then return; fi
  echo "$2" | put "$1"
}

# field NUMBER KEY
field() {
  [ -e "$records/$1" ] || return 0
  while read -r key value; do
    if [ "$key" = "$2" ]; then printf '%s\n' "$value"; fi
  done <"$records/$1"
}

# set_field NUMBER KEY VALUE
set_field() {
  [ "$(field "$1" "$2")" = "$3" ] || { grep -v "^$2 " "$records/$1" && echo "$2 $3"; } | put "$records/$1"
}

boot_files_of() {
  while read -r key value; do
    case $key in linux | initrd | overlay | options) printf '%s %s\n' "$key" "$value" ;; esac
  done <"$records/$1" | sort
}

last_number() { cat "$store/last" 2>/dev/null || echo 0; }

default_number() { cat "$store/default"; }

# Newest first.
numbers() {
  for record in "$records"/*; do
    case ${record##*/} in *[!0-9]*) ;; *) echo "${record##*/}" ;; esac
  done | sort -rn
}

# menu_order DEFAULT: after the default, a boot loader tries the generation that came up last. That need not be
# the newest good one, which a rollback may have turned down.
menu_order() {
  latest=$(cat "$store/came-up" 2>/dev/null || :)
  first='' good='' others=''
  for each in $(numbers); do
    case $each:$(field "$each" status) in
    "$1":*) ;;
    "$latest":good) first=" $each" ;;
    *:good) good="$good $each" ;;
    *) others="$others $each" ;;
    esac
  done
  echo "$1$first$good$others"
}

# spare_for NUMBER: another generation, whose boot files are known to work. Those that booted last come first.
spare_for() {
  for each in $(cat "$store/booted-files" 2>/dev/null || :) $(menu_order "$1"); do
    if [ "$each" != "$1" ] && [ "$(field "$each" boots)" = yes ]; then
      echo "$each"
      return
    fi
  done
}
