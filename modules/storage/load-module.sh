# shellcheck shell=sh
kernel=$(uname -r)

if ! modinfo -k "$kernel" zfs >/dev/null 2>&1; then
  # 6.1.0-37-cloud-amd64 and 6.12.43+deb13-cloud-amd64 both give cloud-amd64.
  flavour=$(printf '%s\n' "$kernel" | sed -E 's/^[^-]+-([0-9][^-]*-)?//')
  export DEBIAN_FRONTEND=noninteractive
  headers() { apt-get -o DPkg::Lock::Timeout=300 install -y --no-install-recommends "$@"; }

  if [ ! -e "/lib/modules/$kernel/build" ] && ! headers "linux-headers-$kernel"; then
    echo "ZFS needs the headers of the running kernel, $kernel, and apt cannot install them." >&2
    echo "The archive drops those of old kernels: upgrade linux-image-$flavour, reboot, and apply again." >&2
    exit 1
  fi
  # Without this package, the next kernel would come without ZFS.
  if apt-cache show "linux-headers-$flavour" >/dev/null 2>&1; then
    headers "linux-headers-$flavour"
  else
    echo "There is no package linux-headers-$flavour: install the headers of each new kernel yourself." >&2
  fi
  if ! modinfo -k "$kernel" zfs >/dev/null 2>&1 && ! dkms autoinstall -k "$kernel"; then
    echo "The ZFS module does not build for $kernel: see make.log under /var/lib/dkms/zfs." >&2
    exit 1
  fi
fi

if ! modprobe zfs; then
  echo "The ZFS module is built, but the kernel does not load it." >&2
  echo "Under Secure Boot, run 'mokutil --import /var/lib/dkms/mok.pub', reboot, and enrol the key at the console." >&2
  exit 1
fi

# The package could not start this while the module was missing.
systemctl start --no-block zfs-zed.service || true
