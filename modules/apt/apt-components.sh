# check|apply COMPONENT...
# Adds components to the host's own Debian entries without editing them. Each entry that lacks one is copied
# with all its options, because apt refuses one repository with two different Signed-By.
action=$1
shift
export LC_ALL=C
# apt credits a repeated entry to the first file that has it, so these must come last.
ours=/etc/apt/sources.list.d/zz-hostc-components

# With release information, apt would build and write its cache.
targets() {
  # shellcheck disable=SC2016 # apt fills these in.
  apt-get indextargets --no-release-info --format '$(SOURCESENTRY) $(RELEASE) $(COMPONENT) $(REPO_URI) $(FILENAME)' \
    'Identifier: Packages'
}
if [ "$action" = check ]; then
  # A source that apt cannot read may be one that this apply repairs, so here it only means work.
  targets=$(targets 2>/dev/null) || exit 1
else
  rm -f "$ours.list" "$ours.sources"
  targets=$(targets)
fi
# shellcheck disable=SC1091
. /etc/os-release
codename=${VERSION_CODENAME:-}

# Prints what the file with this suffix should hold.
wanted() {
  printf '%s\n' "$targets" | awk -v suffix="$1" -v components="$2" -v codename="$codename" -v ours="$ours." '
    # apt counts the lines of a .list file, and the stanzas of a .sources file.
    function textOf(entry,    file, number, line, at, inside, text) {
      file = number = entry
      sub(/:[0-9]+$/, "", file)
      sub(/.*:/, "", number)
      while ((getline line < file) > 0) {
        sub(/\r$/, "", line)
        if (file ~ /\.list$/) at++
        else if (line ~ /^#/) continue
        else if (line == "") { inside = 0; continue }
        else if (!inside++) at++
        if (at == number + 0) text = text line "\n"
      }
      close(file)
      return text
    }
    function originIn(file,    line, origin) {
      while (origin == "" && (getline line < file) > 0) if (line ~ /^Origin:/) origin = line
      close(file)
      return origin
    }
    # Before its lists are fetched, a Debian entry is known by its suite and by having no key but those of Debian.
    function isDebian(entry, suite, lists,    origin, text) {
      if (suite !~ "^(" codename "|stable|oldstable|oldoldstable)(-|$)") return 0
      sub(/[^_]*_binary-[^_]*_Packages.*/, "", lists)
      origin = originIn(lists "InRelease") originIn(lists "Release")
      if (origin != "") return origin ~ /^Origin: Debian/
      text = tolower(textOf(entry))
      return text !~ /signed-by/ || text ~ /debian-archive-/
    }
    function copy(entry, suite, missing,    text, lines, count, i, skipping) {
      text = textOf(entry)
      if (suffix == "list") {
        match(text, /^[ \t]*deb[ \t]+(\[[^]]*\][ \t]*)?[^ \t]+/)
        print substr(text, 1, RLENGTH), suite missing
        return
      }
      print "Types: deb\nSuites: " suite "\nComponents:" missing
      count = split(text, lines, "\n")
      for (i = 1; i < count; i++) {
        if (lines[i] !~ /^[ \t]/) skipping = tolower(lines[i]) ~ /^(types|suites|components):/
        if (!skipping) print lines[i]
      }
      print ""
    }
    index($1, ours) != 1 && $4 !~ /^cdrom:/ && isDebian($1, $2, $5) {
      has[$4, $2, $3]
      if ($3 == "main" && !seen[$1, $2]++) { total++; entries[total] = $1; suites[total] = $2; uris[total] = $4 }
    }
    END {
      count = split(components, list, " ")
      for (n = 1; n <= total; n++) {
        missing = ""
        for (c = 1; c <= count; c++) {
          if (!((uris[n], suites[n], list[c]) in has)) missing = missing " " list[c]
          has[uris[n], suites[n], list[c]]
        }
        if (missing != "" && entries[n] ~ "\\." suffix ":[0-9]+$") copy(entries[n], suites[n], missing)
      }
    }'
}

for suffix in list sources; do
  case $targets in *".$suffix:"*) text=$(wanted "$suffix" "$*") ;; *) text='' ;; esac
  if [ "$action" = check ]; then
    if [ -e "$ours.$suffix" ]; then [ "$text" = "$(cat "$ours.$suffix")" ]; else [ -z "$text" ]; fi || exit 1
  elif [ -n "$text" ]; then
    # An address may hold a password.
    case $text in *://*@*) umask 077 ;; *) umask 022 ;; esac
    printf '%s\n' "$text" >"$ours.$suffix"
  fi
done
