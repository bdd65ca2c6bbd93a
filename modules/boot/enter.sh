# Starts a shell inside the Debian tree $1, after mounting the dataset $2 there, if any. Runs in mount, PID and UTS namespaces of its own, so
# that the mounts, and any daemon that a package starts, end with the shell.
# shellcheck shell=sh
set -e
umask 022
if [ -n "${2:-}" ]; then
  mkdir -p "$1"
  mount -t zfs "$2" "$1"
fi
cd "$1"
for name in proc sys dev run; do
  if [ -L $name ]; then
    echo "$1/$name is a symbolic link" >&2
    exit 1
  fi
  [ -d $name ] || mkdir $name
done
mount -t proc proc proc
mount -o bind,ro /proc/sys proc/sys
mount -t tmpfs -o mode=755 tmpfs run
mkdir -p run/lock run/systemd/resolve
# The next generation takes large files from the host's store.
if [ -n "${2:-}" ]; then
  [ -d /persist/hostc/contents ] || mkdir -m 700 /persist/hostc/contents
  mkdir -p run/hostc/contents
  mount --bind /persist/hostc/contents run/hostc/contents
  # What it downloads is there for the running root too, and takes no room in the generation.
  if [ -z "${3:-}" ] && [ -d /var/cache/apt/archives ] && [ -d var/cache/apt/archives ]; then
    mount --bind /var/cache/apt/archives var/cache/apt/archives
  fi
fi
if [ "${3:-}" = devices ]; then
  mkdir run/udev
  for name in sys dev run/udev; do mount --rbind /$name $name; done
else
  mount -t sysfs -o ro sysfs sys || mount -o bind,ro /sys sys
  mount -t tmpfs -o mode=755 tmpfs dev
  cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty /dev/fd /dev/stdin /dev/stdout /dev/stderr dev/
  mkdir dev/pts dev/shm
  mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
  ln -s pts/ptmx dev/ptmx
fi
# Where the tree's resolv.conf points at systemd-resolved, apt still has to find its mirror. It reads these as `_apt`.
if [ -f /etc/resolv.conf ]; then
  cat /etc/resolv.conf >run/systemd/resolve/stub-resolv.conf
  cat /etc/resolv.conf >run/systemd/resolve/resolv.conf
fi
unset TMPDIR
export SYSTEMD_OFFLINE=1
exec chroot . /bin/sh
