import { quote } from "./process.ts";
import { clientKey, hostKey } from "./ssh-access.ts";

/**
 * A script that turns a writable copy of a Debian tree into one particular system: keys, machine id and apt source.
 * It runs on this machine, with the tree as `$1` and the directory of keys as `$2`.
 */
export function personalise(repositoryUri: string): string {
  return `
umask 022
install -m 600 "$2/${hostKey}" "$1/etc/ssh/ssh_host_ed25519_key"
install -m 644 "$2/${hostKey}.pub" "$1/etc/ssh/ssh_host_ed25519_key.pub"
for account in 0:root 1500:home/tester; do
  id=\${account%:*} ssh="$1/\${account#*:}/.ssh"
  install -d -m 700 -o "$id" -g "$id" "$ssh"
  install -m 600 -o "$id" -g "$id" "$2/${clientKey}.pub" "$ssh/authorized_keys"
done
tr -d - < /proc/sys/kernel/random/uuid > "$1/etc/machine-id"
echo ${quote(`deb [trusted=yes] ${repositoryUri} ./`)} > "$1/etc/apt/sources.list"
# These would take apt's locks at a random moment of a test.
rm -f "$1"/etc/systemd/system/timers.target.wants/apt-daily*.timer
# The caches are current, so spare the first boot from rebuilding them.
touch "$1/etc/.updated" "$1/var/.updated"
`;
}
