# included            sshd reads the directory that hostc writes to.
# first PATH...       No AuthorizedKeysFile comes before hostc's, unless it names all of these.
# covered PATH...     Also, these include each path of the AuthorizedKeysFile that hostc's overrides.
question=$1
shift
export LC_ALL=C
[ -f /etc/ssh/sshd_config ] || exit 0
ours=/etc/ssh/sshd_config.d/00-hostc-keys.conf

# Prints the AuthorizedKeysFile lines that hold for every user, in the order that sshd reads them, and "ours" in its place.
walk() (
  awk '
    { sub(/^[ \t]+/, ""); sub(/[ \t]*=[ \t]*|[ \t]+/, " "); sub(/[ \t]#.*/, ""); gsub(/["\r]/, ""); $1 = tolower($1) }
    $1 == "match" { conditional = tolower($2) != "all" }
    !conditional && ($1 == "include" || $1 == "authorizedkeysfile")
  ' "$1" | while read -r keyword rest; do
    if [ "$keyword" != include ]; then
      echo "keys $rest"
      continue
    fi
    cd /etc/ssh || exit
    {
      for file in $rest; do echo "$file"; done
      case " $rest " in *" /etc/ssh/sshd_config.d/*.conf "*) echo "$ours" ;; " sshd_config.d/*.conf ") echo "$ours" ;; esac
    } | sed 's|^[^/]|/etc/ssh/&|' | sort -u | while read -r file; do
      if [ "$file" = "$ours" ]; then echo ours; elif [ -f "$file" ]; then walk "$file"; fi
    done
  done
)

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
