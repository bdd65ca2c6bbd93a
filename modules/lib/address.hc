# The forms of network names and addresses.

let octet = '(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])'
let label = '[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?'

let isIpv4(text: string) = matches(text, '^(' + octet + '\.){3}' + octet + '$')

let areGroups(text: string) = matches(text, '^([0-9A-Fa-f]{1,4}(:[0-9A-Fa-f]{1,4})*)?$')
let groupCount(text: string) = len([group for group in split(text, ":") where group != ""])
let isIpv6(text: string) =
  let halves = split(text, "::") in
  all([areGroups(half) for half in halves])
  && (if len(halves) > 1 then len(halves) == 2 && groupCount(text) < 8 else groupCount(text) == 8)

let isIp(text: string) = isIpv4(text) || isIpv6(text)

## An address with the length of its prefix, such as 192.0.2.7/24.
let isCidr(text: string) =
  matches(text, '^[^/]+/(0|[1-9][0-9]{0,2})$')
  && isIp(split(text, "/")[0])
  && toInt(split(text, "/")[1]) <= (if contains(text, ":") then 128 else 32)

let isHostname(text: string) = len(text) <= 253 && matches(text, '^' + label + '(\.' + label + ')*$')

## HOST:PORT, with an IPv6 address in brackets.
let withPort(host: string, port: int) = if contains(host, ":") then "[${host}]:${port}" else "${host}:${port}"

## An IPv4 address as a number.
let toNumber(ip: string) = fold(number = 0, number * 256 + toInt(octet) for octet in split(ip, "."))

## The IPv4 address of a number.
let fromNumber(number: int) = join(["${mod(number / weight, 256)}" for weight in [16777216, 65536, 256, 1]], ".")

## One address or a subnet, as in a list of who may connect.
let isIpOrCidr(text: string) = isIp(text) || isCidr(text)
