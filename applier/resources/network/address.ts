/** One spelling for each address, so that they can be compared. Other text stays as it is. */
export function plainAddress(address: string): string {
  const url = `http://[${address}]`;
  return address.includes(":") && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : address;
}

/** ADDRESS/LENGTH. The length may be given as an IPv4 netmask, and is that of one host where there is none. */
export function plainPrefix(text: string, netmask?: string): string {
  const [address = "", length = netmask ?? (address.includes(":") ? "128" : "32")] = text.split("/");
  const bits = (octet: string): number => Number(octet).toString(2).replaceAll("0", "").length;
  return `${plainAddress(address)}/${length.includes(".") ? length.split(".").reduce((sum, octet) => sum + bits(octet), 0) : length}`;
}

export function defaultPrefix(isIpv6: boolean): string {
  return isIpv6 ? "::/0" : "0.0.0.0/0";
}

export function isDefault(prefix: string): boolean {
  return prefix.endsWith("/0");
}

export interface Hop {
  to: string;
  via?: string;
  metric?: number;
  /** None for the main one. */
  table?: number;
}
