// A .network or .netdev file of systemd-networkd.
import { basename } from "node:path/posix";
import { defaultPrefix, type Hop, plainAddress, plainPrefix } from "./address.ts";
import type { Link } from "./live.ts";
import type { Rule } from "./rules.ts";

interface Section {
  title: string;
  settings: [string, string][];
}

export class NetworkFile {
  readonly name: string;
  private readonly sections: Section[] = [];

  constructor(
    readonly path: string,
    text: string,
  ) {
    this.name = basename(path);
    for (const line of text.split("\n").map((each) => each.trim())) {
      const title = /^\[(.*)\]$/.exec(line)?.[1];
      const [, key, value = ""] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
      if (title) this.sections.push({ title, settings: [] });
      else if (key) this.sections.at(-1)?.settings.push([key, value]);
    }
  }

  get isHostcs(): boolean {
    return /^\d\d-hostc-/.test(this.name);
  }

  /** Every setting, as its section, key and value. */
  get settings(): [string, string, string][] {
    return this.sections.flatMap(({ title, settings }) =>
      settings.map((pair): [string, string, string] => [title, ...pair]),
    );
  }

  get addresses(): string[] {
    return this.words("Address").map((address) => plainPrefix(address));
  }

  get dhcp(): boolean {
    return this.words("DHCP").some((word) => /^(yes|true|ipv4)$/.test(word));
  }

  get mtu(): number | undefined {
    return this.words("MTUBytes").map(Number)[0];
  }

  get routes(): Hop[] {
    return this.sections.flatMap(({ title, settings }) => {
      const { Destination: to, Gateway: via, Metric: metric, Table: table } = Object.fromEntries(settings);
      if (title !== "Route" && !(title === "Network" && via)) return [];
      const prefix = to ? plainPrefix(to) : defaultPrefix(via?.includes(":") ?? false);
      return {
        to: prefix,
        via: via && plainAddress(via),
        metric: metric ? Number(metric) : undefined,
        table: table ? Number(table) : undefined,
      };
    });
  }

  get rules(): Rule[] {
    return this.sections.flatMap(({ title, settings }) => {
      if (title !== "RoutingPolicyRule") return [];
      const { From: from, To: to, FirewallMark: mark, Priority: priority, Table: table } = Object.fromEntries(settings);
      const ends = { from: from && plainPrefix(from), to: to && plainPrefix(to) };
      return { ...ends, mark: mark ? Number(mark) : undefined, priority: Number(priority), table: Number(table) };
    });
  }

  matches({ name, mac, ownMac, kind }: Pick<Link, "name"> & Partial<Link>): boolean {
    const [names, macs] = [this.words("Name", "Match"), this.words("MACAddress", "Match")];
    const fits = (pattern: string): boolean =>
      pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
    if (names.length > 0) return names.some(fits);
    const permanent = this.words("PermanentMACAddress", "Match");
    if (permanent.length > 0) return kind === undefined && permanent.some((each) => each.toLowerCase() === ownMac);
    return macs.some((each) => each.toLowerCase() === mac) && !/^(bond|bridge|vlan)$/.test(kind ?? "");
  }

  words(key: string, section?: string): string[] {
    return this.settings.flatMap(([title, each, value]) =>
      each === key && title === (section ?? title) ? value.split(/\s+/) : [],
    );
  }
}
