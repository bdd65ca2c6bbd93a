#!/bin/sh
# postgresql no-other DIRECTORY VERSION                  fails if the cluster would be new, beside one of another version
# postgresql init DIRECTORY VERSION                      makes DIRECTORY/VERSION/main, unless it is there
# postgresql is-configured|configure DIRECTORY VERSION   Debian's files for that cluster, without its data
# postgresql check|apply FOLDER PORT                     the roles and databases in FOLDER/objects. Nothing is ever dropped.
set -eu
cd /
verb=$1

no_other() {
  [ ! -e "$1/$2/main/PG_VERSION" ] || return 0
  for other in "$1"/*/main/PG_VERSION; do [ ! -e "$other" ] || return 1; done
}

as_postgres() { setpriv --reuid=postgres --regid=postgres --init-groups env HOME=/var/lib/postgresql LC_ALL=C.UTF-8 "$@"; }

init() {
  data=$1/$2/main
  # A cluster that Debian's tools keep elsewhere is not this one.
  if [ "$1" = /var/lib/postgresql ] && [ "$(pg_conftool -s "$2" main show data_directory)" != "$data" ]; then return; fi
  no_other "$@" || { echo "$1 holds a cluster of another version than $2" >&2 && exit 1; }
  if [ -e "$data/PG_VERSION" ]; then
    # It may come from another system, with other ids.
    [ "$(stat -c %U "$data")" = postgres ] || chown -R postgres: "$1/$2"
    return
  fi
  install -d -o postgres -g postgres "$1/$2"
  rm -rf "$data.new"
  as_postgres "/usr/lib/postgresql/$2/bin/initdb" --encoding=UTF8 --locale=C.UTF-8 --data-checksums --auth=peer "$data.new" >/dev/null
  mv -T "$data.new" "$data"
  sync "$1/$2"
}

is_configured() { [ -s "/etc/postgresql/$2/main/postgresql.conf" ] && ! grep -q hostc-cluster "/etc/postgresql/$2/main/postgresql.conf"; }

# A generation has these files, and must not have the data.
configure() {
  scratch=$(mktemp -d /var/tmp/hostc-cluster.XXXXXX)
  trap 'rm -rf "$scratch"' EXIT
  chown postgres: "$scratch"
  [ -e "/etc/postgresql/$2/main/postgresql.conf" ] ||
    LC_ALL=C.UTF-8 pg_createcluster --locale=C.UTF-8 --datadir="$scratch/data" "$2" main -- --no-sync >/dev/null
  pg_conftool "$2" main set data_directory "$1/$2/main"
}

sql() {
  as_postgres psql --no-psqlrc --quiet --no-align --tuples-only --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse \
    --host=/run/postgresql --port="$port" "$@"
}

made="shobj_description(oid, 'pg_authid') = 'made by hostc'"

# each QUERY: runs the statements that it gives.
each() { printf '%s \\gexec\n' "$1"; }

# The names hold only letters, digits, _ and -, and a password is in hexadecimal.
role_statements() {
  each "SELECT 'CREATE ROLE \"$name\"; COMMENT ON ROLE \"$name\" IS ''made by hostc''' WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = '$name')"
  # What the config does not state is taken away only from a role that hostc made.
  reset=LOGIN
  for attribute in superuser createdb createrole replication bypassrls; do
    case " $more " in *" $attribute "*) ;; *) reset="$reset no$attribute" ;; esac
  done
  [ "$word" = password ] || reset="$reset PASSWORD NULL"
  each "SELECT 'ALTER ROLE \"$name\" $reset' FROM pg_roles WHERE rolname = '$name' AND $made"
  [ "$kind" = owner ] || echo "ALTER ROLE \"$name\" LOGIN $more;"
  [ "$word" = password ] || return 0
  hex=$(printf %s "$(cat "$folder/password-$name")" | od -An -v -tx1 | tr -d ' \n')
  [ -n "$hex" ] || { echo "the password of $name is missing or empty" >&2 && exit 1; }
  each "SELECT format('ALTER ROLE \"$name\" PASSWORD %L', convert_from(decode('$hex', 'hex'), 'UTF8'))"
}

statements() {
  echo "SET log_statement = none; SET log_min_error_statement = panic; SET log_min_duration_statement = -1;"
  roles="''"
  while read -r kind name word more; do
    if [ "$kind" = database ]; then
      each "SELECT 'CREATE DATABASE \"$name\"' WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = '$name')"
      echo "ALTER DATABASE \"$name\" OWNER TO \"$word\";"
    else
      roles="$roles, '$name'"
      role_statements
    fi
  done <"$folder/objects"
  each "SELECT format('ALTER ROLE %I NOLOGIN', rolname) FROM pg_roles WHERE $made AND rolname NOT IN ($roles)"
  while read -r kind name _ more; do
    [ "$kind" != database ] || for extension in $more; do
      printf '%s\n' "\\connect \"$name\"" "CREATE EXTENSION IF NOT EXISTS \"$extension\" CASCADE;"
    done
  done <"$folder/objects"
}

# The listed objects as the server has them, which `check` compares with what `apply` has left.
describe() {
  names=$(sed "s/^[^ ]* \([^ ]*\).*/, '\1'/" "$folder/objects")
  found=$(sql --command="SELECT a::text FROM pg_authid a WHERE rolname IN (''$names) ORDER BY rolname" \
    --command="SELECT datname, datdba FROM pg_database WHERE datname IN (''$names) ORDER BY datname") || return
  printf '%s\n' "$found" | cat - "$folder/objects" | sha256sum
}

case $verb in
no-other) no_other "$2" "$3" ;;
init) init "$2" "$3" ;;
is-configured) is_configured "$2" "$3" || exit 1 ;;
configure) configure "$2" "$3" ;;
check)
  folder=$2 port=$3 noted=/run/hostc-postgresql-${2##*/}
  [ -s "$noted" ] && [ -e "$folder/objects" ] && [ "$(describe 2>/dev/null)" = "$(cat "$noted")" ] || exit 1
  ;;
apply)
  folder=$2 port=$3 noted=/run/hostc-postgresql-${2##*/}
  rm -f "$noted"
  # Status 1 is a server that is still starting.
  for _ in $(seq 120); do
    if pg_isready --quiet --host=/run/postgresql --port="$port" || [ $? != 1 ]; then break; fi
    sleep 1
  done
  script=$(statements)
  printf '%s\n' "$script" | sql >/dev/null
  (umask 077 && describe >"$noted")
  ;;
esac
