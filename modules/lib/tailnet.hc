# Names and addresses in the forms that Tailscale gives them.

import "address.hc" as address

let characters(text: string) = split(text, "")

## A hostname's first label as a name in a tailnet, which has only letters, digits and inner hyphens.
let labelOf(hostname: string) = join([
  word for word in split(join([if matches(c, '[a-z0-9]') then c else "-" for c in characters(lower(split(hostname, ".")[0]))], ""), "-")
  where word != ""
], "-")

## A MagicDNS name, or an address in 100.64.0.0/10 or fd7a:115c:a1e0::/48.
let isTailnetAddress(text: string) =
  matches(lower(text), '\.ts\.net\.?$|^fd7a:115c:a1e0:|^100\.(6[4-9]|[7-9][0-9]|1[01][0-9]|12[0-7])\.[0-9]+\.[0-9]+$')

let withoutLeadingZeros(group: string) =
  join([c for i, c in characters(group) where i == len(group) - 1 || toInt(slice(group, 0, i + 1), 16) > 0], "")
let groupsIn(text: string) = [withoutLeadingZeros(lower(group)) for group in split(text, ":") where group != ""]
let zeros(count: int) = ["0" for i in range(0, count)]
let eightGroups(ip: string) =
  let halves = split(ip, "::") in
  if len(halves) == 1 then groupsIn(ip) else groupsIn(halves[0]) + zeros(8 - len(groupsIn(ip))) + groupsIn(halves[1])

# The longest run of zeros becomes `::`, and the first of two that are as long.
let zeroRuns(groups: list<string>) = [
  { from = from, to = from + 8 - less } for less in range(0, 7) for from in range(0, less + 1)
  where slice(groups, from, from + 8 - less) == zeros(8 - less)
]
let shortened(groups: list<string>) =
  let run = zeroRuns(groups)?.[0] in
  if run == null then join(groups, ":") else "${join(slice(groups, 0, run.from), ":")}::${join(slice(groups, run.to, 8), ":")}"

## An address as Tailscale prints it back (RFC 5952).
let ip(text: string) = if contains(text, ":") && address.isIpv6(text) then shortened(eightGroups(text)) else text

## The same for a subnet.
let subnet(text: string) = if address.isCidr(text) then "${ip(split(text, "/")[0])}/${split(text, "/")[1]}" else text

let powersOfTwo = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768, 65536]
let endInZeros(parts: list<int>, width: int, prefix: int) =
  all([mod(part, powersOfTwo[max(0, min(width, (i + 1) * width - prefix))]) == 0 for i, part in parts])

## Whether a valid address with a prefix is the first of its subnet.
let isMasked(cidr: string) =
  let first = split(cidr, "/")[0] in
  let prefix = toInt(split(cidr, "/")[1]) in
  if contains(first, ":") then endInZeros([toInt(group, 16) for group in eightGroups(first)], 16, prefix)
  else endInZeros([toInt(octet) for octet in split(first, ".")], 8, prefix)
