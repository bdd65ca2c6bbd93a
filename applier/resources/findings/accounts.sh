# Describes a machine's accounts.
# shellcheck shell=sh

section passwd
cat /etc/passwd
section group
cat /etc/group

while IFS=: read -r name _ uid _ _ home _; do
  [ "$uid" = 0 ] || { [ "$uid" -ge 1000 ] && [ "$uid" -lt 60000 ]; } || continue
  section "keys $name"
  for file in authorized_keys authorized_keys2; do
    # Root must not follow a user's link to a file that the user cannot read.
    [ -L "$home/.ssh" ] || [ -L "$home/.ssh/$file" ] || quoted "$home/.ssh/$file"
  done
  section "sudo $name"
  if [ "$uid" != 0 ] && have sudo; then sudo -n -l -U "$name" || :; fi
done </etc/passwd
