# check|apply|record [NAME VALUE]...
# Gives the running kernel these values; `record` prints the commands that undo that. Needs no procps.
action=$1
shift

# The kernel separates the numbers of one parameter with tabs.
squeeze() { awk '{ $1 = $1; print }'; }

while [ $# -gt 0 ]; do
  name=$1 value=$2
  shift 2
  # As in sysctl.d(5): in a dotted name, a slash stands for a dot.
  case ${name%%.*} in
    */*) file=/proc/sys/$name ;;
    *) file=/proc/sys/$(printf %s "$name" | tr ./ /.) ;;
  esac
  if [ -f "$file" ] && [ "$(squeeze 2>/dev/null <"$file")" = "$(printf '%s\n' "$value" | squeeze)" ]; then continue; fi
  if [ "$action" = record ]; then
    [ ! -f "$file" ] || printf 'echo %s | base64 -d >%s\n' "$(base64 -w 0 <"$file" 2>/dev/null)" "$file"
    continue
  fi
  [ "$action" = apply ] || exit 1
  if [ ! -f "$file" ]; then
    echo "this kernel has no parameter $name; is its module loaded?" >&2
    exit 1
  fi
  if ! printf '%s\n' "$value" >"$file"; then
    echo "the kernel refuses $name = $value" >&2
    exit 1
  fi
done
