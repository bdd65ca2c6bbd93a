# check|apply LOCALE...
# Lists the locales in /etc/locale.gen, so that they outlive an upgrade of libc, and builds them.
action=$1
shift
export LC_ALL=C

for name; do
  rest=${name#*.}
  charset=${rest%@*}
  # `locale -a` spells UTF-8 as utf8.
  listed=${name%%.*}.$(printf %s "$charset" | tr -d - | tr '[:upper:]' '[:lower:]')${rest#"$charset"}
  if locale -a 2>/dev/null | grep -qxF "$listed"; then continue; fi
  [ "$action" = apply ] || exit 1
  if [ ! -f "/usr/share/i18n/locales/${name%%.*}${rest#"$charset"}" ] || [ ! -f "/usr/share/i18n/charmaps/$charset.gz" ]; then
    echo "there is no locale $name; /usr/share/i18n/SUPPORTED lists them" >&2
    exit 1
  fi
  grep -qsxF "$name $charset" /etc/locale.gen || printf '\n%s %s\n' "$name" "$charset" >>/etc/locale.gen
done

[ "$action" = check ] || locale-gen --keep-existing
