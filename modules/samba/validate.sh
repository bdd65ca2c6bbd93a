# testparm accepts a parameter that it does not know, and Samba would ignore it.
# shellcheck shell=sh
said=$(testparm --suppress-prompt "$1" 2>&1 >/dev/null) || { echo "$said" >&2 && exit 1; }
! echo "$said" | grep -E '^(Unknown parameter|Global parameter .* found in service)' >&2
