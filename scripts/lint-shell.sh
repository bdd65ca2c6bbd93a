#!/bin/sh
# Runs shellcheck on every shell script of the project.
set -e
cd "$(dirname "$0")/.."
if ! command -v shellcheck >/dev/null; then
  echo "shellcheck is not installed, so the shell scripts were not linted"
  exit
fi
find target applier operations modules scripts test -name '*.sh' -exec shellcheck --shell=sh hostc {} +
shellcheck .ci/run
