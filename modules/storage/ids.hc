# Ids of disks and of what lies on them. They are hashes, so that hostc knows its own work without keeping a record.

let uuidOf(front: string, back: string) =
  "${slice(front, 0, 8)}-${slice(front, 8, 12)}-4${slice(front, 12, 15)}-8${slice(back, 0, 3)}-${slice(back, 3, 15)}"

# The front half stays when the hardware is replaced, which tells a disk under a new id from a stranger's.
let diskGuid(stem: string, name: string, id: string) =
  uuidOf(sha256("disk/${stem}/${name}"), sha256("disk/${stem}/${name}/${id}"))

let split32(hash: string) = uuidOf(slice(hash, 0, 32), slice(hash, 32, 64))

let derive(parent: string, name: string) = split32(sha256("${parent}/${name}"))

# A piece of a unit's name: readable where that is unambiguous, and otherwise made unique by a hash.
let slug(name: string) =
  if matches(name, '^[A-Za-z0-9_./]{1,100}$') then replace(name, "/", "-")
  else "${slice(replace(replace(replace(name, "/", "-"), " ", "_"), ":", "_"), 0, 100)}-${slice(sha256(name), 0, 6)}"
