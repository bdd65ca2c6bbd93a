# Container images: their names, their digests in the lock file, and the registries that they come from.

## Registries that need more than their name, by HOST or HOST:PORT. The controller asks one for a digest, and the host pulls.
option containers.registries: map<{
  ## The name to log in with.
  user: string('^[^:\x00-\x1f]+$')?,
  ## Its password or token.
  password: secret?,
  ## The certificate of the authority that signed the registry's, as PEM text.
  certificate: string?,
  ## Accepts plain HTTP, and any certificate.
  insecure: bool = false,
}>

## The images that have a tag and no digest, by their key in `lock.values`.
computed option containers.tags: map<string>

let part = '[a-z0-9]+([._-]+[a-z0-9]+)*'
let registryForm = '[A-Za-z0-9][A-Za-z0-9.-]*(:[0-9]+)?'

let isImage(image: string) =
  matches(image, '^(' + registryForm + '/)?' + part + '(/' + part + ')*(:[A-Za-z0-9_][A-Za-z0-9_.-]{0,127})?(@sha256:[0-9a-f]{64})?$')

## As Docker reads it: a name without a registry is Docker Hub's, and one without a tag is `latest`.
let fullName(image: string) =
  let name = split(image, "@")[0] in
  let withRegistry = if matches(name, '^([^/]*[.:][^/]*|localhost)/') then name else "docker.io/${name}" in
  let whole = if matches(withRegistry, '^docker\.io/[^/]+$') then "docker.io/library/${basename(withRegistry)}" else withRegistry in
  if contains(basename(whole), ":") then whole else "${whole}:latest"

let keyOf(image: string) = "image ${fullName(image)}"

let digestOf(image: string) = split(image, "@")?.[1] ?? config.lock.values?.[keyOf(image)]

## What podman runs: the digest, as soon as that is known.
let pinned(image: string) =
  let name = fullName(image) in
  let digest = digestOf(image) in
  if digest == null then name else "${dirname(name)}/${split(basename(name), ":")[0]}@${digest}"

## What a plan shows.
let labelOf(image: string) =
  let digest = digestOf(image) in
  if digest == null then fullName(image) else "${fullName(image)} (${slice(digest, 7, 19)})"

for host, registry in config.containers.registries {
  assert matches(host, '^' + registryForm + '$'), "${toJson(host)} is not the name of a registry, such as \"registry.example.org:5000\""
  assert (registry.user == null) == (registry.password == null), "the registry ${host} takes both `user` and `password`, or neither"
}
