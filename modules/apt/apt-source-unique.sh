# FILE URL SUITE...
# Fails if a file other than FILE lists one of these suites of the repository.
file=$1 url=${2%/}/
shift 2
# shellcheck disable=SC2016 # apt fills these in.
apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(SOURCESENTRY)' 2>/dev/null |
  awk -v file="$file:" -v url="$url" -v suites=" $* " '
    # To apt, two addresses that differ only in their scheme or login are one repository.
    function bare(address) { sub(/^[^:]*:\/*([^\/@]*@)?/, "", address); return address }
    (bare($1) == bare(url) || bare($1) == bare(url) $2) && index(suites, " " $2 " ") && index($3, file) != 1 { found = 1 }
    END { exit found }'
