# Describes how hostc's installer is reached.
# shellcheck shell=sh

section keys
cat /hostc/home/.ssh/authorized_keys
section leases
printf '%s\n' /run/net-*.conf
