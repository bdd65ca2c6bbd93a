# A member of a ZFS pool. pools.hc does the rest.

## A member of a pool.
type ZfsContent = {
  ## Selects this kind of content.
  type: "zfs",
  ## The pool, which `pools` must declare.
  pool: string,
}
