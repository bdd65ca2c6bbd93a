# Lines in a file that is not hostc's. SAVED.lines starts with `made` or `found`, for the file, and then has the lines that
# hostc added. The file is read only now, so this also holds for one that a package has just brought.
# shellcheck shell=sh disable=SC2154

# stage_lines SAVED PATH STAGED OWNER MODE LINE...: the owner and mode are for a file that is not there.
stage_lines() {
  at "$1.lines" && record=$p
  at "$3" && staged=$p
  at "$2" && file=$p owner=$4 mode=$5
  shift 5
  [ ! -L "$file" ] || fail "$file is a symbolic link"
  private_folder "${record%/*}"
  if [ -e "$file" ]; then
    IFS=- read -r uid gid mode <<ACCESS
$(access_of "$file")
ACCESS
    owner=${owner:+"+$uid:+$gid"} origin=found
    cat "$file"
  else
    origin=made
  fi >"$record.text"
  if [ -e "$record" ]; then head -n 1 "$record"; else echo $origin; fi >"$record.next"
  [ ! -e "$record" ] || tail -n +2 "$record" | while IFS= read -r line; do
    if printf '%s\n' "$@" | grep -aqFx -e "$line"; then printf '%s\n' "$line" >>"$record.next"; else take_out "$line"; fi
  done
  for line; do
    ! grep -aqFx -e "$line" "$record.text" || continue
    [ -z "$(tail -c 1 "$record.text")" ] || echo >>"$record.text"
    printf '%s\n' "$line" >>"$record.text"
    tail -n +2 "$record.next" | grep -aqFx -e "$line" || printf '%s\n' "$line" >>"$record.next"
  done
  write_new "$staged" "$owner" "$mode" <"$record.text"
  rm "$record.text"
}

# take_out LINE: its last occurrence, since hostc adds at the end.
take_out() {
  number=$(grep -anFx -e "$1" "$record.text" | tail -n 1)
  [ -n "$number" ] || return 0
  sed "${number%%:*}d" "$record.text" >"$record.less"
  mv -f "$record.less" "$record.text"
}

# expect_lines SAVED: until the file is in place, the record has the old lines and the new.
expect_lines() {
  at "$1.lines"
  { cat "$p.next" && { [ ! -e "$p" ] || tail -n +2 "$p"; }; } | awk 'NR == 1 || !seen[$0]++' >"$p.both"
  sync "$p.both"
  mv -f "$p.both" "$p"
}

note_lines() {
  at "$1.lines"
  sync "$p.next"
  mv -f "$p.next" "$p"
}

# release_lines SAVED PATH STAGED OWNER: a file that hostc made goes if nothing else is in it.
release_lines() {
  at "$1.lines"
  [ -e "$p" ] || return 0
  at "$2"
  if [ -f "$p" ] && [ ! -L "$p" ]; then
    stage_lines "$1" "$2" "$3" "$4" 644
    if [ -s "$staged" ] || [ "$(head -n 1 "$record")" = found ]; then move_into "$staged" "$file"; else rm "$staged" "$file"; fi
  fi
  at "$1.lines"
  rm -f "$p" "$p.next"
}
