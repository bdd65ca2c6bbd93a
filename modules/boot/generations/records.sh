# What is known of each generation: one file of "KEY VALUE" lines, outside all of them.
# shellcheck shell=sh disable=SC2034

store=/persist/hostc/boot
records=$store/generations
converged=/var/lib/hostc/generation
title=Generation

# put FILE, from standard input.
put() {
  cat >"$1.new" && sync "$1.new" && mv "$1.new" "$1"
}

# field NUMBER KEY
field() {
  [ -e "$records/$1" ] || return 0
  while read -r key value; do
    if [ "$key" = "$2" ]; then printf '%s\n' "$value"; fi
  done <"$records/$1"
}

set_status() {
  [ "$(field "$1" status)" = "$2" ] || sed "s/^status .*/status $2/" "$records/$1" | put "$records/$1"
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
