# shellcheck shell=sh

# run_task SECONDS SCRIPT
run_task() {
  if captured timeout --kill-after=10 "$1" sh -ec "$2"; then return; else status=$?; fi
  [ $status != 124 ] || echo "it did not end within $1 s; the task's \`timeout\` sets that limit" >&2
  return $status
}

# has_work SECONDS UNLESS: a test that cannot tell is an error, never a reason to run.
has_work() {
  if said=$(captured timeout --kill-after=10 "$1" sh -c "$2"); then return 1; else status=$?; fi
  [ $status = 1 ] || fail "its \`unless\` ended with status $status${said:+: $said}"
}
