# Where a dataset is mounted.

import "names.hc" as names

## Its own mountpoint, or the one that it inherits; "none" if the config gives it neither.
let placeOf(name: string) = fold(
  place = "none",
  let stated = config.datasets?.[ancestor].mountpoint in
  if stated == null then place else if startsWith(stated, "/") then stated + slice(name, len(ancestor), len(name)) else "none"
  for ancestor in names.lineage(name)
)
