# Builds a base system into the current directory: sh -c "$this" sh RELEASE ARCH [MIRROR [SECURITY_MIRROR]]
# It holds nothing of any one host, and no key.
# shellcheck shell=sh disable=SC2016
set -eu
export LC_ALL=C
release=$1 arch=$2 mirror=${3:-} security=${4:-}

packages="linux-image-$arch linux-headers-$arch initramfs-tools firmware-realtek firmware-bnx2 firmware-bnx2x
  zfs-dkms zfsutils-linux zfs-initramfs zfs-zed cryptsetup cryptsetup-initramfs dropbear-initramfs busybox
  systemd systemd-sysv systemd-resolved systemd-timesyncd libpam-systemd dbus udev kmod
  systemd-boot-efi efibootmgr grub-pc-bin grub2-common kexec-tools fdisk dosfstools e2fsprogs
  mdadm lvm2 thin-provisioning-tools btrfs-progs xfsprogs f2fs-tools
  openssh-server sudo ca-certificates tzdata netbase iproute2 iputils-ping procps less nano rsync zstd cpio
  intel-microcode amd64-microcode apparmor"
set -- --variant=apt --architectures="$arch" --components=main,contrib,non-free-firmware
if [ "$release" = bookworm ]; then
  set -- "$@" --hook-dir=/usr/share/mmdebstrap/hooks/merged-usr
else
  packages="$packages systemd-cryptsetup login linux-sysctl-defaults"
fi

# What mmdebstrap writes names its own keyring, and leaves out the updates of a release newer than itself.
sources='
mirror=$(sed -n "1s/^deb \(\[[^]]*\] \)\{0,1\}\([^ ]*\) .*/\2/p" "$1/etc/apt/sources.list")
mkdir -p "$1/etc/apt/sources.list.d"
stanza() {
  printf "Types: deb\nURIs: %s\nSuites: %s\nComponents: main contrib non-free-firmware\n" "$1" "$2"
  printf "Signed-By: /usr/share/keyrings/debian-archive-keyring.gpg\n\n"
}
{
  stanza "$mirror" "$RELEASE $RELEASE-updates"
  stanza "${SECURITY:-${mirror%/}-security}" "$RELEASE-security"
} >"$1/etc/apt/sources.list.d/debian.sources"
rm "$1/etc/apt/sources.list"
'

finish='
# gather DIRECTORY TARGET PROGRAM...: copies programs to TARGET, and their libraries, all inside DIRECTORY.
gather() {
  into=$1 target=$2
  shift 2
  mkdir -p "$into$target"
  cp -L "$@" "$into$target"
  for library in $(ldd "$@" 2>/dev/null | grep -o "/[^ ]* (0x" | cut -d " " -f 1 | sort -u); do
    place=$into$(readlink -f "${library%/*}")
    mkdir -p "$place"
    cp -L "$library" "$place"
  done
}

# Only the installer needs these two, unless a host asks for them.
gather /tools /usr/local/bin /sbin/mkfs.xfs /sbin/mkfs.f2fs
sed -i s/^update_initramfs=yes/update_initramfs=no/ /etc/initramfs-tools/update-initramfs.conf
apt-get -q -y purge --autoremove xfsprogs f2fs-tools
sed -i s/^update_initramfs=no/update_initramfs=yes/ /etc/initramfs-tools/update-initramfs.conf

version=$(ls /usr/lib/modules)
dkms autoinstall -k "$version"
modinfo -k "$version" zfs >/dev/null
rm -f /etc/ssh/ssh_host_* /etc/dropbear/initramfs/dropbear_*_host_key* /var/lib/dkms/mok.* /etc/hostid /etc/zfs/zpool.cache
echo RESUME=none >/etc/initramfs-tools/conf.d/resume
echo FSTYPE=ext4 >/etc/initramfs-tools/conf.d/fsck
printf "HOMEHOST <system>\nMAILADDR root\n" >/etc/mdadm/mdadm.conf
printf "127.0.0.1 localhost\n::1 localhost ip6-localhost ip6-loopback\n" >/etc/hosts
echo localhost >/etc/hostname
ln -sf ../run/systemd/resolve/stub-resolv.conf /etc/resolv.conf
# The microcode of every processor, not that of the machine which builds.
printf "IUCODE_TOOL_INITRAMFS=early\nIUCODE_TOOL_SCANCPUS=no\n" >>/etc/default/intel-microcode
echo AMD64UCODE_INITRAMFS=early >>/etc/default/amd64-microcode
update-initramfs -u -k "$version"

mkdir /out
cd /out
cp "/boot/vmlinuz-$version" linux
cp "/boot/initrd.img-$version" initrd
echo "$version" >version
lsinitramfs initrd | sed -n "s|.*/\([^/]*\)\.ko[.a-z]*$|\1|p" >drivers
sed "s|.*/||; s|\.ko$||" "/usr/lib/modules/$version/modules.builtin" >>drivers
grep -qx zfs drivers
lsinitramfs initrd | sed -n "s|^usr/lib/firmware/||p" >firmware
mkdir -p apt/sources
cp /var/lib/dpkg/status apt/
cp /etc/apt/sources.list.d/debian.sources apt/sources/
cp -L /usr/share/keyrings/debian-archive-keyring.gpg apt/

# Added to the initramfs, these make it the installer. They go to /usr/local because the names in
# /usr/bin are hard links to busybox, which the kernel would overwrite in place.
programs=$(dpkg -L coreutils util-linux mount fdisk findutils grep sed tar dosfstools efibootmgr | grep -E "^(/usr)?/s?bin/.")
for name in dash zstd ip ssh ssh-keygen sshd zfs zpool zdb zgenhostid e2fsck mkfs.ext4 btrfs mkfs.btrfs rsync less nano; do
  programs="$programs $(command -v $name)"
done
gather /tools /usr/local/bin $(for program in $programs; do echo "${program##*/} $program"; done | sort -u -k 1,1 | cut -d " " -f 2)
for helper in /usr/lib/openssh/sshd-*; do
  if [ -e "$helper" ]; then gather /tools /usr/lib/openssh "$helper"; fi
done
ln -s dash /tools/usr/local/bin/sh
for name in pvs vgs lvs pvcreate vgcreate lvcreate lvchange lvextend; do ln -s /sbin/lvm /tools/usr/local/bin/$name; done
install -D -m 644 /etc/mke2fs.conf /tools/etc/mke2fs.conf
# The installer assembles and activates nothing by itself.
for rule in 64-md-raid-assembly 69-lvm; do install -D -m 644 /dev/null /tools/etc/udev/rules.d/$rule.rules; done
mkdir -p /tools/usr/local/share /tools/usr/share
cp -rL /usr/share/zfs /tools/usr/share/
for terminal in l/linux v/vt220 x/xterm x/xterm-256color; do
  for folder in /usr/share/terminfo /usr/lib/terminfo; do
    if [ -e "$folder/$terminal" ]; then install -D -m 644 "$folder/$terminal" "/tools/etc/terminfo/$terminal"; fi
  done
done
(cd /tools && find . -mindepth 1 | sort | cpio --quiet -o -H newc) | zstd -q -12 >tools

# The machine that is to be installed may have no kexec, or another C library.
gather /kexec /bin "$(command -v kexec)"
mkdir kexec
find /kexec -type f -exec cp {} kexec/ \;
rm -r /tools /kexec
'

RELEASE=$release SECURITY=$security ZSTD_CLEVEL=6 ZSTD_NBTHREADS=0 FINISH=$finish mmdebstrap "$@" \
  --include="$(printf %s "$packages" | tr -s ' \n' ,)" \
  --aptopt='Acquire::Retries "3"' \
  --setup-hook="$sources" \
  --customize-hook='chroot "$1" sh -ec "$FINISH"' \
  --customize-hook='sync-out /out .' \
  --customize-hook='rm -r "$1/out" "$1/etc/apt/apt.conf.d/99mmdebstrap"' \
  "$release" - ${mirror:+"$mirror"} >system.tar
zstd -q -6 -T0 --rm system.tar

# A Debian with little more than apt. Unpacked on a machine that is to be installed, it downloads the host's packages.
RELEASE=$release SECURITY=$security mmdebstrap "$@" --include=ca-certificates \
  --aptopt='Acquire::Retries "3"' \
  --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
  --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/lib/*/gconv/*' \
  --setup-hook="$sources" \
  --customize-hook='rm "$1/etc/apt/apt.conf.d/99mmdebstrap"' \
  --customize-hook='ln -sf ../run/systemd/resolve/stub-resolv.conf "$1/etc/resolv.conf"' \
  "$release" - ${mirror:+"$mirror"} >downloader.tar
gzip downloader.tar
