# The names that the backup modules make, for `status`, `restore` and `why`.

## The units that replicate, whichever the engine. Each is a timer and a service, named without the suffix.
computed option backup.units: map<{
  ## The replicas that it writes.
  replicas: list<{
    ## The machine that holds the replica.
    host: string,
    ## Its name there.
    dataset: string,
  }>,
  ## When it runs, as in systemd.time(7).
  schedule: string,
  ## How long one run may take.
  timeout: duration,
  ## It takes a snapshot of its own for each run.
  takesSnapshots: bool,
}>

## This host's edges that wait for a key.
computed option backup.deferredEdges: list<{
  ## The edge.
  edge: BackupEdge,
  ## Its entry in `system.deferred`.
  name: string,
  ## The syncoid unit that will carry it, if this host is to run that.
  unit: string?,
}>
