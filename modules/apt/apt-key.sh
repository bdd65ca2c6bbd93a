# check|apply|undo KEYRING URL SHA256
# Fetches a repository's key once, and again when its address or checksum changes.
action=$1 keyring=$2 url=$3 sum=$4
origin=$keyring.origin

case $action in
  check)
    [ -s "$keyring" ] && [ "$(cat "$origin" 2>/dev/null)" = "$url $sum" ]
    ;;
  undo)
    rm -f "$keyring" "$origin"
    ;;
  apply)
    umask 022
    # An install fetches the key before it wipes a disk, and brings it along.
    brought=/var/cache/hostc/keyrings/${keyring##*/}
    if [ "$(cat "$brought.origin" 2>/dev/null)" = "$url $sum" ]; then
      install -D -m 644 -t "${keyring%/*}" "$brought" "$brought.origin"
      exit
    fi
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    # apt downloads as its own user.
    chown _apt "$scratch"
    /usr/lib/apt/apt-helper -q download-file "$url" "$scratch/key"
    if [ -n "$sum" ] && [ "$(sha256sum <"$scratch/key")" != "$sum  -" ]; then
      echo "the key at $url does not have the checksum $sum" >&2
      exit 1
    fi
    # apt goes by the file's suffix, and the address does not tell whether the key is armoured.
    if grep -q -e '-----BEGIN PGP PUBLIC KEY BLOCK-----' "$scratch/key"; then
      tr -d '\r' <"$scratch/key" |
        awk '/^-----/ { inside = /BEGIN/; next } inside && /^[A-Za-z0-9+\/]+=*$/' | base64 -d >"$scratch/binary"
    else
      cat "$scratch/key" >"$scratch/binary"
    fi
    # The first byte of an OpenPGP public key packet.
    case $(od -An -tx1 -N1 "$scratch/binary") in
      ' 98' | ' 99' | ' 9a' | ' c6') ;;
      *) echo "the file at $url is not an OpenPGP public key" >&2; exit 1 ;;
    esac
    install -D -m 644 "$scratch/binary" "$keyring.new"
    mv "$keyring.new" "$keyring"
    printf '%s %s\n' "$url" "$sum" >"$origin"
    ;;
esac
