#!/bin/sh
# npm runs this in a clone. For `npm install --global GIT-URL` it has not installed the build's tools there.
set -e
[ -d node_modules/tsx ] || npm ci --global=false --prefix=. --ignore-scripts --no-audit --no-fund >&2
npm run --silent build
