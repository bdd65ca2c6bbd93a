# What the scripts that describe a machine share. They only read, and print sections that each start with "== NAME".
# shellcheck shell=sh

section() { printf '\n== %s\n' "$1"; }
show() { if [ -f "$1" ]; then cat "$1"; fi; }

# quoted FILE...: their lines, each after a space, so that none can pass for the start of a section.
quoted() {
  for quoted_file; do
    if [ -f "$quoted_file" ]; then awk '{ print " " $0 }' "$quoted_file"; fi
  done
}
