# Directories that hold what people care about. They last, are backed up, and are reported when they leave the config.

import "../boot/impermanence.hc" as persisted
import "../storage/places.hc" as mountpoints
import "../storage/names.hc" as names

## Directories with a service's data. With `zfsRoot`, each that is not on a dataset or file system of its own is saved
## as by `impermanence.save`, whether or not the root is fresh at every boot.
option system.data: map<{
  ## Whose it is, as a kind and a name: "app wiki".
  owners: set<string>,
  ## False only keeps it.
  backup: bool = true,
  ## Adds the declared dataset that it lies on to `backup.datasets`, with whatever else that holds.
  offersDataset: bool = false,
}>

let innermost(places: list<{ path: string, value: string }>, path: string) = fold(
  best: { path: string, value: string }? = null,
  if names.isWithin(path, place.path) && len(place.path) >= len(best?.path ?? "") then place else best
  for place in places
)?.value

let ownDatasets = [
  { path = mountpoints.placeOf(name), value = name } for name, dataset in config.datasets
  where dataset.volume == null && startsWith(mountpoints.placeOf(name), "/")
]
let stores = [{ path = entry.path, value = entry.store } for entry in persisted.stated]

## Where a path's data really lies, which for a persisted one is under /persist.
let placeOf(path: string) = (innermost(stores, path) ?? "") + path

## The declared dataset that holds a path, if any does.
let datasetOf(path: string) = innermost(ownDatasets, placeOf(path))

for path, data in config.system.data {
  let dataset = datasetOf(path)
  let isKept = config.zfsRoot.enable && dataset == "zroot/keep"
  assert matches(path, '^(/[^/\x00-\x1f]+)+$') && !matches(path, '/\.\.?(/|$)'),
    "the directory ${toJson(path)} of ${join(data.owners, " and ")} must be absolute, with no final slash, `.` or `..`"
  when dataset != null && data.backup && !isKept && (data.offersDataset || (config.zfsRoot.enable && dataset == "zroot/save")) {
    backup.datasets = [dataset]
  }
  system.resources.data."${path}" {
    owners = data.owners
    place = placeOf(path)
    lacksBackup = data.backup && data.offersDataset && (dataset == null || isKept)
  }
}
