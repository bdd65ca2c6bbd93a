# Describes the settings of the base system, and names what lies where hostc does not look.
# shellcheck shell=sh

section zone
readlink /etc/localtime || show /etc/timezone

section sysctl
for file in /usr/lib/sysctl.d/*.conf /usr/local/lib/sysctl.d/*.conf /etc/sysctl.d/*.conf /etc/sysctl.conf; do
  exists "$file" || continue
  printf 'file\t%s\t%s\n' "$file" "$(readlink -f "$file")"
  quoted "$file" | sed -n 's/^[[:space:]-]*\([^#;=[:space:]][^=[:space:]]*\)[[:space:]]*=/\1 /p' | while read -r name value; do
    case ${name%%.*} in */*) place=$name ;; *) place=$(printf %s "$name" | tr ./ /.) ;; esac
    if [ -f "/proc/sys/$place" ]; then known=known; else known=unknown; fi
    printf '%s\t%s\t%s\n' "$known" "$name" "$value"
  done
done

# sshd_lines FILE DEPTH: its settings, with those of each file that it includes between "{" and "}".
sshd_lines() (
  [ -f "$1" ] && [ "$2" -lt 16 ] || exit 0
  cd /etc/ssh || exit
  quoted "$1" | sed -e 's/\r$//' -e 's/^\([[:space:]]*[A-Za-z0-9]*\)[[:space:]]*=/\1 /' | while read -r keyword rest; do
    case $keyword in
    '' | '#'*) ;;
    [Ii][Nn][Cc][Ll][Uu][Dd][Ee])
      # shellcheck disable=SC2013 # Each word is a pattern.
      for each in $(printf %s "$rest" | tr -d '"'); do
        echo '{'
        sshd_lines "$each" $(($2 + 1))
        echo '}'
      done
      ;;
    *) printf ' %s %s\n' "$keyword" "$rest" ;;
    esac
  done
)
section sshd
sshd_lines /etc/ssh/sshd_config 0
section 'stock sshd'
quoted /usr/share/openssh/sshd_config
section 'effective sshd'
sshd -T 2>/dev/null || :

section sources
for file in /etc/apt/sources.list /etc/apt/sources.list.d/*.list /etc/apt/sources.list.d/*.sources; do
  printf '%s\n' "$file"
  quoted "$file"
done
section holds
apt-mark showhold

section 'unit files'
systemctl list-unit-files --no-legend --no-pager 2>/dev/null || :
section 'active units'
systemctl list-units --no-legend --no-pager --plain --state=active 2>/dev/null || :
section 'enabled by packages'
find /var/lib/systemd/deb-systemd-helper-enabled -type f ! -name '*.dsh-also' -printf '%P\n' 2>/dev/null || :
section 'masked by packages'
find /var/lib/systemd/deb-systemd-helper-masked -type f -printf '%P\n' 2>/dev/null || :

section passwords
[ ! -f /etc/shadow ] || awk -F: '$2 ~ /^[^!*]/ { print $1 }' /etc/shadow
section 'name services'
quoted /etc/nsswitch.conf | sed -n 's/^ *passwd://p'
section 'other keys'
while IFS=: read -r name _ _ _ _ home _; do
  file=$home/.ssh/authorized_keys
  if [ -L "$home/.ssh" ] || [ -L "$file" ]; then echo "link $name"; elif [ -s "$file" ]; then echo "file $name"; fi
done </etc/passwd
section alternatives
update-alternatives --get-selections | awk '$2 == "manual" { print $1 }'
section elsewhere
find /usr/local/bin /usr/local/sbin /usr/local/etc /opt /srv /var/spool/cron/crontabs -mindepth 1 -maxdepth 1 \
  ! -name '*[[:cntrl:]]*' 2>/dev/null || :
