#!/bin/sh
# certificates authority                         gives Caddy the key of the proxy's own authority
# certificates placeholders                      makes a self-signed stand-in for each certificate that lego has yet to get
# certificates obtain DOMAIN FILE STATE FLAG...  has lego get or renew one, and puts it with its key in FILE
set -eu
umask 077
storage=/var/lib/caddy/.local/share/caddy

case $1 in
authority)
  openssl x509 -in "$CREDENTIALS_DIRECTORY/authority" -out /run/caddy/authority.crt
  openssl pkey -in "$CREDENTIALS_DIRECTORY/authority" -out /run/caddy/authority.key
  # Caddy would go on serving what an earlier authority has signed.
  if ! cmp -s /run/caddy/authority.crt /var/lib/caddy/authority.crt; then
    for old in "$storage/pki/authorities/local" "$storage/certificates/local"; do
      [ ! -e "$old" ] || mv -T "$old" "$(mktemp -d /var/lib/caddy/earlier-authority.XXXXXX)"
    done
    cp /run/caddy/authority.crt /var/lib/caddy/authority.crt
  fi
  ;;
placeholders)
  # One missing file would keep Caddy from serving any site.
  sed -n 's|^[[:space:]]*tls \(/var/lib/caddy/hostc/[^ ]*\) .*|\1|p' /etc/caddy/Caddyfile | while read -r file; do
    [ ! -s "$file" ] || continue
    mkdir -p "${file%/*}"
    domain=$(basename "$file" .pem | tr _ '*')
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=placeholder \
      -addext "subjectAltName=DNS:$domain" -keyout "$file.key" -out "$file.new" 2>/dev/null
    cat "$file.key" >>"$file.new"
    rm "$file.key"
    mv "$file.new" "$file"
  done
  ;;
obtain)
  domain=$2 file=$3 state=$4
  shift 4
  mkdir -p "$state" "${file%/*}"
  # The domains share an account, which the first of them registers.
  exec 9<"$state"
  flock 9
  got=$state/certificates/$(basename "$file" .pem)
  # `renew` would want the account that got the certificate, which a new address does not have.
  if [ ! -s "$got.crt" ] || ! openssl x509 -noout -checkend $((30 * 86400)) -in "$got.crt" >/dev/null; then
    lego --accept-tos --path="$state" --domains="$domain" "$@" run
  fi
  cat "$got.crt" "$got.key" >"$file.new"
  sync "$file.new"
  mv "$file.new" "$file"
  ;;
esac
