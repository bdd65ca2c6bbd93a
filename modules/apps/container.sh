#!/bin/sh
# container pull IMAGE...                                                  those that the host lacks
# container run NAME DATA USER confined|free IMAGE FLAG... -- ARGUMENT...  each variable APP_X becomes the container's X
# container remove NAME
# container up NAME PROJECT FILE VOLUME...                                 a Compose file, run from the directory PROJECT
# container down NAME
set -eu
verb=$1
shift

pull() {
  ! podman image exists "$1" || return 0
  login=/etc/hostc/registries/${1%%/*}
  if [ ! -e "$login" ]; then podman pull --quiet "$1" >/dev/null; else
    scratch=$(mktemp -d /run/hostc-login.XXXXXX)
    trap 'rm -rf "$scratch"' EXIT
    printf %s "$(tail -n +2 "$login")" |
      podman login --authfile="$scratch/auth" --username="$(head -n 1 "$login")" --password-stdin "${1%%/*}" >/dev/null
    podman pull --quiet --authfile="$scratch/auth" "$1" >/dev/null
    rm -rf "$scratch"
  fi
}

# own DIRECTORY: a new one is the app's. An image that runs as its own user may hand it on.
own() {
  mkdir -p "$data"
  chmod 700 "$data"
  if [ ! -e "$1" ]; then
    mkdir -p "$1"
    chown "$owner" "$1"
  elif [ "$mode" = confined ] && [ "$(stat -c %u:%g "$1")" != "$owner" ]; then
    chown -R -h "$owner" "$1"
  fi
}

# The user that the image runs as, by number. Only a container can look a name up.
image_owner() {
  wanted=$(podman image inspect --format '{{.Config.User}}' "$image")
  case $wanted in
  '') echo 0:0 ;;
  *[!0-9:]*) podman run --rm --network=none --entrypoint=id "$image" -u 2>/dev/null || echo 0 ;;
  *) echo "$wanted" ;;
  esac
}

run() {
  name=$1 data=$2 mode=$4 image=$5 variables=$RUNTIME_DIRECTORY/variables mounted=''
  if [ "$mode" = confined ]; then owner=$(id -u "$3"):$(id -g "$3"); else owner=$(image_owner); fi
  shift 5
  count=$# flags=yes
  set -- "$@" --name="$name" --replace --rm --detach --pull=never --cgroups=split --sdnotify=conmon --log-driver=journald \
    --stop-timeout=60 --env-file="$variables"
  [ "$mode" != confined ] || set -- "$@" --user="$owner"

  # A file takes only values of one line. No value may be among the arguments, which anyone on the host can read.
  : >"$variables"
  # shellcheck disable=SC2013
  for variable in $(awk 'BEGIN { for (name in ENVIRON) if (name ~ /^APP_/) print substr(name, 5) }'); do
    eval "value=\$APP_$variable"
    # shellcheck disable=SC2154
    case $value in
    *[[:cntrl:]]*) export "$variable=$value" && set -- "$@" --env="$variable" ;;
    *) printf '%s=%s\n' "$variable" "$value" >>"$variables" ;;
    esac
  done

  while [ $((count -= 1)) -ge 0 ]; do
    word=$1
    shift
    case $flags:$word in
    yes:--volume=*)
      place=${word#--volume=}
      case $place in "$data"/*) own "${place%%:*}" ;; esac
      place=${place#*:}
      mounted="$mounted:${place%%:*}:"
      ;;
    yes:--)
      flags=no
      # A volume that the image declares would be deleted with the container.
      podman image inspect --format '{{range $path, $_ := .Config.Volumes}}{{println $path}}{{end}}' "$image" >"$RUNTIME_DIRECTORY/volumes"
      while IFS= read -r place; do
        case $place in /?*) place=$(realpath --no-symlinks --canonicalize-missing -- "$place") ;; *) continue ;; esac
        case $mounted in *":$place:"*) continue ;; esac
        own "$data$place"
        set -- "$@" --volume="$data$place:$place"
      done <"$RUNTIME_DIRECTORY/volumes"
      word=$image
      ;;
    esac
    set -- "$@" "$word"
  done
  exec podman run "$@"
}

# By their label, since the file that they were started from may have been replaced.
down() {
  podman ps --all --quiet --filter "label=io.podman.compose.project=$1" | xargs -r podman rm --force --depend --time=60 >/dev/null
  podman pod rm --force --ignore "pod_$1" >/dev/null
}

up() {
  name=$1 project=$2 file=$3
  shift 3
  (umask 077 && mkdir -p "$project" "${project%/*}/volumes")
  [ $# = 0 ] || mkdir -p "$@"
  cd "$project"
  # Relative paths start where the file lies.
  cp "$file" compose.json
  down "$name"
  # It may print each command, with the values of the variables, and its status says nothing of the containers.
  said=$(podman-compose --project-name "$name" --file compose.json up --detach 2>&1) || :
  states=$(podman ps --all --filter "label=io.podman.compose.project=$name" --format '{{.Names}} {{.State}} {{.ExitCode}}')
  expected=$(python3 -c 'import json; print(sum(not s.get("profiles") for s in json.load(open("compose.json"))["services"].values()))')
  [ "$(printf '%s\n' "$states" | grep -cE ' (running .*|exited 0)$')" -lt "$expected" ] || return 0
  printf '%s\n' "$said" | grep -E '^[A-Za-z]*Error:' | tail -n 5 >&2
  printf 'not every container runs:\n%s\n' "$states" >&2
  exit 1
}

case $verb in
pull) for image; do pull "$image"; done ;;
remove) podman rm --force --ignore --time=60 "$1" >/dev/null ;;
run | up | down) "$verb" "$@" ;;
esac
