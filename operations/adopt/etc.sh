# Lists /etc, and what the packages put there. No file's contents are read out here.
# shellcheck shell=sh

odd='*[[:cntrl:]]*'
section etc
find /etc -xdev \( -name .git -o -name "$odd" \) -prune -o -printf '%p\t%y\t%m\t%u\t%g\t%s\t%D\t%l\0'
section 'odd names'
find /etc -xdev -name "$odd" -prune -printf '%h\n'

section 'packaged paths'
find /var/lib/dpkg/info -name '*.list' -exec grep -EH '^/etc/|/systemd/system/[^/]+$' {} + || :
section 'packaged sums'
dpkg-query --show --showformat='${Conffiles}\n'
if [ -f /var/lib/ucf/hashfile ]; then sed 's/^\([^ ]*\) *\(.*\)/ \2 \1/' /var/lib/ucf/hashfile; fi

sums=$(find /etc -xdev \( -name .git -o -name "$odd" \) -prune -o -type f -size -16M -exec md5sum --zero {} + | tr '\0' '\n')
section sums
printf '%s\n' "$sums"
# A package's script often copies a template into /etc.
section 'template sums'
{
  printf '%s\n' "$sums"
  find /var/lib/dpkg/info -name '*.md5sums' -exec cat {} +
} | awk '$2 ~ /^\// { here[$1]; next } $1 in here && $2 ~ /^usr\/share\// && $2 !~ /\/(doc|examples?)\// { print $1 }'
