# bound|bind|record|unbind POLICY CHIP JWE NOTES [LUKS DEVICE...]: `bind` reads the passphrase from standard input.
# NOTES.policy says what is bound. NOTES.tpm is bound to the TPM alone, and shows whether its registers have changed.
# shellcheck shell=sh
action=$1 policy=$2 chip=$3 jwe=$4 notes=$5
shift 5

opens_disks() {
  if [ $# = 0 ]; then
    printf %s "$passphrase" | zfs load-key -n -L prompt zroot
    return
  fi
  for device in "$@"; do
    if [ -b "$device" ] && printf %s "$passphrase" | cryptsetup open --test-passphrase --key-file - "$device"; then return; fi
  done
  return 1
}

case $action in
bound)
  [ -s "$jwe" ] && [ "$(cat "$notes.policy" 2>/dev/null)" = "$policy" ] || exit 1
  [ -z "$chip" ] || clevis decrypt <"$notes.tpm" >/dev/null 2>&1 || exit 1
  ;;
bind)
  passphrase=$(tr -d '\r\n')
  opens_disks "$@" || {
    echo 'the declared passphrase does not open the root, so clevis is not given it' >&2
    exit 1
  }
  umask 077
  mkdir -p "${jwe%/*}"
  [ -z "$chip" ] || echo known | clevis encrypt tpm2 "$chip" >"$notes.tpm"
  printf %s "$passphrase" | clevis encrypt sss "$policy" >"$notes.new"
  [ "$(clevis decrypt <"$notes.new")" = "$passphrase" ]
  sync "$notes.new"
  mv "$notes.new" "$jwe"
  printf %s "$policy" >"$notes.policy"
  ;;
record)
  for file in "$jwe" "$notes.policy" "$notes.tpm"; do
    if [ -e "$file" ]; then echo "echo $(base64 -w 0 "$file") | base64 -d >'$file'"; else echo "rm -f '$file'"; fi
  done
  ;;
unbind) rm -f "$jwe" "$notes.policy" "$notes.tpm" ;;
esac
