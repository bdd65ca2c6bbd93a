// What sanoid 2.1 and 2.2 make of their configuration, oddities included. test/applier/sanoid.test.ts holds it to the real one.
import { type Ini, UnreadableConfig } from "./ini.ts";
import type { Installation } from "./installation.ts";

export const periods = ["frequently", "hourly", "daily", "weekly", "monthly", "yearly"] as const;
export type Period = (typeof periods)[number];

/** What sanoid does to one dataset. */
export interface Policy {
  counts: Record<Period, number>;
  autosnap: boolean;
  autoprune: boolean;
  /** Its snapshots are taken with `zfs snapshot -r`. */
  atomic: boolean;
  /** All other keys: times of day, hooks, limits for monitoring. */
  settings: Map<string, string>;
  /** The titles of the sections that it has come from. Usually one. */
  sections: string[];
}

/** The values that sanoid has gathered under one name. */
interface Entry {
  values: Map<string, string>;
  path: string;
  section: string;
  /** A recursive parent has filled it, so its own section starts from that and not from the defaults. */
  inherited: boolean;
  inZfsRecursion: boolean;
}

/** Stands for a repeated key that Perl holds as a list: true, and as a number larger than any count. */
const repeated = "\0";
const structural = ["path", "recursive", "use_template", "process_children_only", "skip_children"];
const switches =
  /^(auto(snap|prune)|monitor(_dont_\w+)?|process_children_only|no_inconsistent_snapshot|force_post\w+)$/;
const spellings = (words: string[]): string[] =>
  words.flatMap((word) => [word, word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1)]);
const yes = spellings(["1", "true", "yes", "on"]);
const no = spellings(["0", "false", "no", "off"]);

function isTrue(value: string | undefined): boolean {
  return value !== undefined && value !== "" && value !== "0";
}

/** Perl reads the number that a text starts with. */
export function numberIn(value = ""): number {
  return value === repeated || /^\s*\+?inf/i.test(value) ? Number.POSITIVE_INFINITY : Number.parseFloat(value) || 0;
}

export function normalised(key: string, value: string): string {
  return !switches.test(key) ? value : yes.includes(value) ? "1" : no.includes(value) ? "0" : value;
}

/** Unlike the other switches, these must spell a yes. sanoid uses the value as a pattern for that. */
function spellsYes(value: string | undefined): boolean {
  try {
    const pattern = new RegExp(`^${value}$`);
    return isTrue(value) && yes.some((word) => pattern.test(word));
  } catch {
    throw new UnreadableConfig(`${JSON.stringify(value)} is neither a yes nor a no`);
  }
}

class Reader {
  readonly entries = new Map<string, Entry>();
  /** The sections whose repeated keys have been cut down to their first value so far. */
  private readonly settled = new Set<string>();

  constructor(
    private readonly ini: Ini,
    private readonly installation: Installation,
    private readonly datasets: readonly string[],
  ) {
    for (const [title, keys] of ini) {
      const unknown = [...keys.keys()].find((key) => !installation.defaults.has(key));
      if (unknown !== undefined) throw new UnreadableConfig(`sanoid knows no key ${unknown}, which [${title}] has`);
      if (installation.settlesRepeats) this.settled.add(title);
      if (!title.startsWith("template_")) this.readSection(title);
    }
  }

  private valuesOf(title: string): Map<string, string> {
    const pick = (values: string[]): string =>
      values.length > 1 && !this.settled.has(title) ? repeated : (values[0] ?? "");
    return new Map([...(this.ini.get(title) ?? [])].map(([key, values]) => [key, pick(values)]));
  }

  private entryOf(name: string, section: string): Entry {
    const entry = this.entries.get(name) ?? { values: new Map(), inherited: false, inZfsRecursion: false };
    const named = Object.assign(entry, { path: name, section });
    this.entries.set(name, named);
    return named;
  }

  private readSection(title: string): void {
    const own = this.valuesOf(title);
    const entry = this.entryOf(title, title);
    const templates = own.get("use_template")?.split(/ *, */) ?? [];
    const layers = [
      ...(entry.inherited ? [] : [this.installation.defaults, this.valuesOf("template_default")]),
      ...templates.map((name) => this.valuesOf(`template_${name.trimEnd()}`)),
      own,
    ];
    for (const layer of layers) for (const [key, value] of layer) entry.values.set(key, normalised(key, value));
    entry.path = own.get("path") ?? title;
    if (entry.inZfsRecursion && numberIn(entry.values.get("autosnap")) === 1) entry.values.set("autosnap", "0");

    const byZfs = /zfs/i.test(own.get("recursive") ?? "");
    const [recursive, skips] = [spellsYes(own.get("recursive")), spellsYes(own.get("skip_children"))];
    if (byZfs) entry.inZfsRecursion = true;
    for (const name of byZfs || recursive || skips ? this.beneath(entry.path) : []) {
      if (skips && !byZfs) this.entries.delete(name);
      else this.handDown(entry, this.entryOf(name, title), byZfs);
    }
  }

  /** sanoid gives the name to a shell, which splits it at spaces, and drops the first line of what `zfs list` prints. */
  private beneath(path: string): string[] {
    const roots = path.trim().split(/\s+/);
    const isListed = (name: string): boolean => roots.some((root) => name === root || name.startsWith(`${root}/`));
    return this.datasets.filter(isListed).slice(1);
  }

  private handDown(parent: Entry, child: Entry, byZfs: boolean): void {
    for (const [key, value] of parent.values) if (key !== "process_children_only") child.values.set(key, value);
    if (byZfs) child.values.set("autosnap", "0");
    child.inZfsRecursion ||= parent.inZfsRecursion;
    child.inherited = true;
  }
}

function policyOf({ values, path, section, inZfsRecursion }: Entry, entries: ReadonlyMap<string, Entry>): Policy {
  const counts = Object.fromEntries(periods.map((period) => [period, Math.max(0, numberIn(values.get(period)))]));
  const [autosnap, autoprune] = [isTrue(values.get("autosnap")), isTrue(values.get("autoprune"))];
  const isSetting = (key: string): boolean => ![...structural, ...periods, "autosnap", "autoprune"].includes(key);
  // Hooks are looked up by the dataset's name, so those of a section with another title never run.
  const hooks = entries.get(path)?.values;
  const settings = [...values]
    .map(([key, value]) => [key, key.endsWith("_script") ? (hooks?.get(key) ?? "") : value] as const)
    .filter(([key, value]) => isSetting(key) && value !== repeated);
  return {
    ...{ counts: counts as Policy["counts"], autosnap, autoprune, atomic: autosnap && inZfsRecursion },
    ...{ settings: new Map(settings), sections: [section] },
  };
}

/** Two sections that reach one dataset, through `path`, both take and both destroy. */
function merged(first: Policy, second: Policy): Policy {
  const pruning = [first, second].filter(({ autoprune }) => autoprune);
  const taking = [first, second].filter(({ autosnap }) => autosnap);
  const count = (period: Period): number =>
    pruning.length > 0
      ? Math.min(...pruning.map(({ counts }) => counts[period]))
      : Math.max(0, ...taking.map(({ counts }) => counts[period]));
  return {
    counts: Object.fromEntries(periods.map((period) => [period, count(period)])) as Policy["counts"],
    ...{ autosnap: taking.length > 0, autoprune: pruning.length > 0, atomic: first.atomic || second.atomic },
    ...{ settings: (pruning[0] ?? first).settings, sections: [...first.sections, ...second.sections] },
  };
}

/** The datasets that the sections name. */
export function pathsIn(ini: Ini): string[] {
  return [...ini].flatMap(([title, keys]) => (title.startsWith("template_") ? [] : (keys.get("path")?.[0] ?? title)));
}

/** The policy of each dataset that sanoid acts on. Throws `UnreadableConfig`. */
export function policiesOf(ini: Ini, installation: Installation, datasets: Iterable<string>): Map<string, Policy> {
  const { entries } = new Reader(ini, installation, [...new Set(datasets)].sort());
  const policies = new Map<string, Policy>();
  for (const [name, entry] of entries) {
    if (name.startsWith("template") || isTrue(entry.values.get("process_children_only"))) continue;
    const [policy, other] = [policyOf(entry, entries), policies.get(entry.path)];
    policies.set(entry.path, other ? merged(other, policy) : policy);
  }
  return policies;
}
