# included            sshd reads the directory that hostc writes to.
# first PATH...       No AuthorizedKeysFile comes before hostc's, unless it names all of these.
# covered PATH...     Also, these include each path of the AuthorizedKeysFile that hostc's overrides.
# shellcheck disable=SC2086
question=$1
shift
export LC_ALL=C
[ -f /etc/ssh/sshd_config ] || exit 0
ours=/etc/ssh/sshd_config.d/00-hostc-keys.conf

# Prints the AuthorizedKeysFile lines that hold for every user, in the order that sshd reads them, and "ours" in its place.
walk() {
  lines=$(awk '
    { sub(/^[ \t]+/, ""); sub(/[ \t]*=[ \t]*|[ \t]+/, " "); sub(/[ \t]#.*/, ""); gsub(/["\r]/, ""); $1 = tolower($1) }
    $1 == "match" { conditional = tolower($2) != "all" }
    !conditional && ($1 == "include" || $1 == "authorizedkeysfile")
  ' "$1")
  while read -r keyword rest; do
    case "$keyword: $rest " in
    authorizedkeysfile:*) echo "keys $rest" ;;
    include:*" /etc/ssh/sshd_config.d/*.conf "* | "include: sshd_config.d/*.conf ") include due $rest ;;
    include:*) include none $rest ;;
    esac
  done <<LINES
$lines
LINES
}

# include due|none FILE...: ours is due in its place among the files of its directory, even if it is not there yet.
include() {
  [ $# -gt 1 ] || { [ "$1" = none ] || echo ours; return; }
  case $2 in /*) file=$2 ;; *) file=/etc/ssh/$2 ;; esac
  state=$1
  shift 2
  # shellcheck disable=SC3012
  if [ "$file" = $ours ] || { [ "$state" = due ] && [ "${file%/*}" = "${ours%/*}" ] && [ "$file" \> $ours ]; }; then
    echo ours
    state=none
  fi
  set -- "$state" "$@"
  if [ "$file" != $ours ] && [ -f "$file" ]; then walk "$file"; fi
  include "$@"
}

cd /etc/ssh || exit
walk /etc/ssh/sshd_config | awk -v question="$question" -v paths="$*" '
  function plain(path) { sub(/^(%h|~)\//, "", path); return path }
  BEGIN { for (count = split(paths, list, " "); count > 0; count--) wanted[plain(list[count])] }
  $1 == "ours" { included = 1 }
  $1 == "keys" && !seen++ {
    for (i = 2; i <= NF; i++) {
      theirs[plain($i)]
      if (included && $i != "none" && !(plain($i) in wanted)) dropped = 1
    }
    if (!included) for (path in wanted) if (!(path in theirs)) shadowed = 1
  }
  END { exit question == "included" ? !included : (included && shadowed) || (question == "covered" && dropped) }
'
