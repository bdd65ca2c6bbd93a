# Reads an app's Compose file, and writes it again with pinned images and with its volumes among the app's data.

import "images.hc" as images

let asMap(value: map<any>) = value
let asList(value: list<any>) = value
let isMap(value: any) = startsWith(toJson(value), "{")

let textOf(name: string) =
  let app = config.apps[name] in
  if app.compose == null then "" else if contains(app.compose, "\n") then app.compose else read(resolveFile(app.compose))

let documentOf(name: string) = let found = fromYaml(textOf(name)) in if isMap(found) then asMap(found) else asMap({})

let sectionOf(name: string, section: string) = let found = documentOf(name)?.[section] in if isMap(found) then asMap(found) else asMap({})

## Each service's image as it is written, or "".
let imagesByService(name: string) =
  merge([{ "${service}" = if isMap(each) then "${asMap(each)?.image ?? ""}" else "" } for service, each in sectionOf(name, "services")])

let projectOf(name: string) = "${config.apps[name].directory}/data"

## The named volumes that podman would keep in its own storage, where no backup or snapshot of the app has them.
let volumesOf(name: string) = [
  volume for volume, each in sectionOf(name, "volumes")
  where !isMap(each) || !any([field in asMap(each) for field in ["external", "driver", "driver_opts"]])
]

let placeOf(name: string, volume: string) = "${config.apps[name].directory}/volumes/${volume}"

let rewritten(name: string) = toJson(merge(
  [documentOf(name)]
  + [asMap({ services."${service}".image = images.pinned(image) }) for service, image in imagesByService(name) where images.isImage(image)]
  + [
    asMap({
      volumes."${volume}" = {
        # podman never changes a volume that it has, so another place needs another name.
        name = "app-${name}-${volume}-${slice(sha256(placeOf(name, volume)), 0, 8)}",
        driver_opts = { type = "none", o = "bind", device = placeOf(name, volume) },
      },
    })
    for volume in volumesOf(name)
  ]
)) + "\n"

# The long form as the short one: [ADDRESS:]HOST:CONTAINER[/PROTOCOL].
let shortForm(port: any) = if isMap(port) then "${asMap(port)?.published ?? ""}:0/${asMap(port)?.protocol ?? "tcp"}" else "${port}"

## The single ports of the host that it publishes.
let portsOf(name: string) = [
  { port = toInt(slice(split(text, ":"), -2, -1)[0]), protocol = if endsWith(text, "/udp") then "udp" else "tcp" }
  for each in values(sectionOf(name, "services")) where isMap(each)
  for text in [shortForm(port) for port in asList(asMap(each)?.ports ?? [])] where matches(text, '(^|:)[1-9][0-9]{0,4}:[0-9]+(/(tcp|udp))?$')
]
