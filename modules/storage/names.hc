# Questions about dataset names and paths, which both nest with slashes.

let poolOf(dataset: string) = split(dataset, "/")[0]

let isBeneath(name: string, parent: string) = startsWith(name, "${parent}/")

let isWithin(name: string, parent: string) = name == parent || isBeneath(name, parent)

# "a/b/c" gives "a", "a/b" and "a/b/c".
let lineage(name: string) = let parts = split(name, "/") in [join(slice(parts, 0, i + 1), "/") for i, part in parts]

let isDataset(name: string) =
  len(name) <= 255 && matches(name, '^[A-Za-z][A-Za-z0-9_.: -]*(/[A-Za-z0-9_.: -]+)*$') && !matches(name, '/\.\.?(/|$)')
