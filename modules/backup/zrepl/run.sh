#!/bin/sh
# zrepl-run JOB DATASET...: wakes the job, waits for its end, and fails unless it copied each dataset.
# shellcheck disable=SC2016
set -eu
PATH=/usr/sbin:/usr/bin:/sbin:/bin
job=$1
shift

fail() {
  printf '%s\n' "$1" >&2
  exit 1
}
daemon() { systemctl show --value --property InvocationID zrepl.service; }
report() { status=$(zrepl status --mode raw) && printf %s "$status" | jq -ce --arg job "$job" '.Jobs[$job] | .[.type]?'; }
ask() { printf %s "$now" | jq -r "$@"; }

tries=0
until now=$(report); do
  [ $((tries += 1)) -lt 12 ] || fail "zrepl does not answer for the job $job; see journalctl -u zrepl"
  sleep 5
done
life=$(daemon)

trap 'zrepl signal reset "$job" || :; exit 143' TERM INT
# A run that is under way refuses the signal.
until earlier=$(ask .Replication.StartAt) && zrepl signal wakeup "$job"; do
  sleep 5
  now=$(report)
done

until [ "$(ask --arg earlier "$earlier" '(.Replication.StartAt | tostring) != $earlier
  and (.PruningReceiver.State | IN("Done", "PlanErr", "ExecErr"))')" = true ]; do
  sleep 3
  [ "$(daemon)" = "$life" ] || fail "zrepl was stopped in mid-run; the next run resumes"
  now=$(report)
done

# A replica that was current already, as after a restore, has no cursor until its next snapshot. Its pruning can wait.
problems=$(ask '
  (.Replication.Attempts | last) as $run
  | ($run.PlanError.Err // empty),
    ($run.Filesystems[]? | select(.State != "done") | "\(.Info.Name): \((.PlanError // .StepError).Err // .State)"),
    (select($run.PlanError == null) | $ARGS.positional - [$run.Filesystems[]?.Info.Name] | .[] | "\(.): the sender does not have it"),
    (select($run.State == "done") | .PruningSender, .PruningReceiver | (.Error | select(. != "")), (.Completed[]?
      | select(.LastError != "" and (.LastError | contains("cursor bookmark does not exist") | not))
      | "pruning \(.Filesystem): \(.LastError)"))' --args "$@")
[ -z "$problems" ] || fail "$problems"
ask '.Replication.Attempts | last | .Filesystems[]? | "\(.Info.Name): \(.Steps | length) sent"'
