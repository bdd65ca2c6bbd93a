#!/bin/sh
# Installs the dependencies and builds hostc, each only if it is out of date.
set -e
cd "$(dirname "$0")/.."

outdated() {
  result=$1
  shift
  [ ! -e "$result" ] || [ -n "$(find "$@" -newer "$result" | head -n 1)" ]
}

if outdated node_modules/.package-lock.json package-lock.json; then
  npm ci --ignore-scripts --no-audit --no-fund >&2
fi
if outdated dist/hostc.cjs.cache lang compiler modules generators target applier operations lsp cli scripts package.json; then
  npm run --silent build >&2
fi
