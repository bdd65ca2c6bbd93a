# Whether the server exports each of these directories. It lists one by where it leads, with octal escapes.
# shellcheck shell=sh
[ -e /var/lib/nfs/etab ] || exit 1
exported=$(printf %b "$(cut -f 1 /var/lib/nfs/etab | sed 's/\\/\\0/g')")
for path; do printf '%s\n' "$exported" | grep -qxF -- "$(realpath -m -- "$path")" || exit 1; done
