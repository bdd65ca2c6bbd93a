# What is known of each generation: one file of "KEY VALUE" lines, outside all of them. Its system and its boot files
# are judged apart: `status` is untried, good or failed, and `boots` is yes or no once the boot files have been tried.
# shellcheck shell=sh disable=SC2034

store=/persist/hostc/boot
records=$store/generations
converged=/var/lib/hostc/generation
title=Generation

# Every apply runs these many times, and a process is slow on a small machine. So most set a variable, and start none.

discard_new() { rm -f "$1.new" && false; }

# commit FILE: puts FILE.new in its place.
commit() { { sync "$1.new" && mv "$1.new" "$1" && sync "${1%/*}"; } || discard_new "$1"; }

# put FILE, from standard input.
put() { if cat >"$1.new"; then commit "$1"; else discard_new "$1"; fi; }

# line_of FILE: sets $line, which is empty if there is no such file.
line_of() {
  line=''
  [ ! -e "$1" ] || read -r line <"$1" || :
}

# note FILE VALUE: writes nothing if it is there already, which a full pool could refuse.
note() {
  line_of "$1"
  [ ! -e "$1" ] || [ "$line" != "$2" ] || return 0
  if printf '%s\n' "$2" >"$1.new"; then commit "$1"; else discard_new "$1"; fi
}

# load NUMBER: sets $its_status and so on. They are empty if there is no such generation.
load() {
  its_format='' its_created='' its_version='' its_linux='' its_initrd='' its_overlay='' its_options='' its_status='' its_boots=''
  [ ! -f "$records/$1" ] || while read -r its_key its_value; do
    case $its_key in format | created | version | linux | initrd | overlay | options | status | boots) eval "its_$its_key=\$its_value" ;; esac
  done <"$records/$1"
  its_files="$its_linux $its_initrd $its_overlay $its_options"
}

# field NUMBER KEY
field() {
  [ -f "$records/$1" ] || return 0
  while read -r key value; do
    if [ "$key" = "$2" ]; then printf '%s\n' "$value"; fi
  done <"$records/$1"
}

# set_field NUMBER KEY VALUE
set_field() {
  [ "$(field "$1" "$2")" = "$3" ] || { grep -v "^$2 " "$records/$1" && echo "$2 $3"; } | put "$records/$1"
}

last_number() { line_of "$store/last" && echo "${line:-0}"; }

default_number() { cat "$store/default"; }

# Sets $numbers, newest first.
list_numbers() {
  numbers='' digits=''
  for _ in 1 2 3 4 5 6 7; do
    digits="${digits}[0-9]"
    # shellcheck disable=SC2231
    for record in "$records"/$digits; do [ ! -e "$record" ] || numbers="${record##*/} $numbers"; done
  done
}

# order_menu DEFAULT: sets $order. After the default, a boot loader tries the generation that came up last. That need not
# be the newest good one, which a rollback may have turned down.
order_menu() {
  line_of "$store/came-up"
  first='' good='' others=''
  list_numbers
  for each in $numbers; do
    load "$each"
    case $each:$its_status in
    "$1":*) ;;
    "$line":good) first=" $each" ;;
    *:good) good="$good $each" ;;
    *) others="$others $each" ;;
    esac
  done
  order=$1$first$good$others
}

# find_spare NUMBER: sets $spare to another generation of $order, whose boot files are known to work. Those that booted
# last come first.
find_spare() {
  line_of "$store/booted-files"
  for spare in $line $order; do
    load "$spare"
    [ "$spare" = "$1" ] || [ "$its_boots" != yes ] || return 0
  done
  spare=''
}
