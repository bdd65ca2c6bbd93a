# FILE
# `sshd -t` wants /run/sshd and a host key, and a system that has never booted has neither.
[ -x /usr/sbin/sshd ] || exit 0
[ -d /run/sshd ] || mkdir -m 755 /run/sshd || exit
scratch=$(mktemp -d) || exit
trap 'rm -rf "$scratch"' EXIT
ssh-keygen -q -t ed25519 -N '' -f "$scratch/key" </dev/null && /usr/sbin/sshd -t -h "$scratch/key" -f "$1"
