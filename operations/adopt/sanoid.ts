import type { Findings } from "../../applier/resources/findings/findings.ts";
import { holdsSecret } from "../../applier/resources/findings/secret-text.ts";
import { type Ini, parseIni, UnreadableConfig } from "../../applier/resources/sanoid/ini.ts";
import { type Installation, parseInstallation } from "../../applier/resources/sanoid/installation.ts";
import { normalised, type Policy, pathsIn, periods, policiesOf } from "../../applier/resources/sanoid/policies.ts";
import { parseProperties, poolOf } from "../../applier/resources/storage/zfs.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { LeaveOut } from "./left-out.ts";
import { block } from "./print.ts";
import { poolsOf } from "./zfs.ts";

const largestCount = 100_000;

/** Stands for any dataset that is made beneath this one later. No real name has the character. */
const futureChild = (name: string): string => `${name}/*`;

/** An entry of `sanoid.datasets`. Without a policy, sanoid leaves the dataset alone. */
interface Section {
  policy: Policy | undefined;
  flags: ("recursive" | "atomic" | "childrenOnly" | "skipChildren")[];
}

/** Equal for two policies that do the same. */
function effectOf(policy: Policy | undefined, autosnap = policy?.autosnap): string {
  return policy ? JSON.stringify([policy.counts, autosnap, policy.autoprune, [...policy.settings].sort()]) : "";
}

/** The section that gives a dataset, and its future children, what they have now; none if a parent's does that. */
function sectionFor(
  own: Policy | undefined,
  below: Policy | undefined,
  above: Policy | undefined,
): Section | undefined {
  if (own?.atomic && below) return { policy: own, flags: ["recursive", "atomic"] };
  if (effectOf(below) === effectOf(above))
    return effectOf(own) === effectOf(above) ? undefined : { policy: own, flags: [] };
  if (!below) return { policy: own, flags: ["skipChildren"] };
  return own ? { policy: own, flags: ["recursive"] } : { policy: below, flags: ["recursive", "childrenOnly"] };
}

/** One section has one policy for the dataset and its children. */
function keepingBoth(own: Policy, below: Policy): Policy {
  const counts = { ...own.counts };
  for (const period of periods) counts[period] = Math.max(counts[period], below.counts[period]);
  return { ...own, counts, autosnap: own.autosnap || below.autosnap, autoprune: own.autoprune && below.autoprune };
}

class Describer {
  readonly templates = new Map<string, string[]>();

  constructor(
    private readonly ini: Ini,
    private readonly installation: Installation,
    private readonly policies: ReadonlyMap<string, Policy>,
    private readonly leaveOut: LeaveOut,
  ) {}

  describe(name: string): string[] {
    const [own, below, above] = [name, futureChild(name), futureChild(name.replace(/\/?[^/]*$/, ""))].map((each) =>
      this.policies.get(each),
    );
    const section = sectionFor(own, below, above);
    const flags = section?.flags ?? [];
    const differs =
      own && below && flags.includes("recursive") && effectOf(own) !== effectOf(below, own.atomic || below.autosnap);
    if (differs || (own?.sections.length ?? 0) > 1)
      this.leaveOut("snapshots", name, "several sections of sanoid.conf act on it; compare its template with them");
    if (!section) return [];
    const policy = differs ? keepingBoth(own, below) : section.policy;
    const fields = policy ? this.fieldsOf(name, policy, above) : ["autosnap = false", "autoprune = false"];
    const template = `template = ${stringLiteral(this.templateFor(name, fields))}`;
    return [block(`sanoid.datasets.${stringLiteral(name)}`, [template, ...flags.map((flag) => `${flag} = true`)])];
  }

  private fieldsOf(
    name: string,
    { counts, autosnap, autoprune, settings }: Policy,
    above: Policy | undefined,
  ): string[] {
    const others = [...settings].flatMap(([key, value]) => {
      const usual = normalised(key, this.installation.defaults.get(key) ?? "");
      // A section beneath a recursive one inherits what its template does not set.
      if (value === usual && value === (above?.settings.get(key) ?? usual)) return [];
      if (!holdsSecret(value)) return `settings.${key} = ${stringLiteral(value)}`;
      this.leaveOut("snapshots", name, `its ${key} seems to hold a secret`);
      return [];
    });
    return [
      ...periods.flatMap((period) =>
        counts[period] > 0 ? `${period} = ${Math.min(Math.ceil(counts[period]), largestCount)}` : [],
      ),
      ...(autosnap ? [] : ["autosnap = false"]),
      ...(autoprune ? [] : ["autoprune = false"]),
      ...others,
    ];
  }

  /** A template keeps its name where the section adds nothing to it. Not `default`, which means something else to hostc. */
  private templateFor(dataset: string, fields: string[]): string {
    const keys = this.ini.get(dataset) ?? new Map<string, string[]>();
    const used = keys.get("use_template")?.[0]?.trim() ?? "";
    const isPlain = [...keys.keys()].every((key) => /template|recursive|children/.test(key));
    const isTaken = (name: string): boolean => String(this.templates.get(name) ?? fields) !== String(fields);
    const keepsName = isPlain && /^[\w-]+$/.test(used) && !/^(default$|hostc-)/.test(used) && !isTaken(used);
    let name = keepsName ? used : `for-${dataset.replace(/[^\w-]/g, "-")}`;
    while (isTaken(name)) name += "_";
    this.templates.set(name, fields);
    return name;
  }
}

export function describeSanoid(found: Findings, leaveOut: LeaveOut = () => {}): string[] {
  try {
    const ini = parseIni(found("sanoid"));
    const installation = parseInstallation(found("sanoid installation"));
    const pools = poolsOf(found);
    const named = pathsIn(ini).filter((name) => {
      if (!pools.includes(poolOf(name)))
        leaveOut("snapshots", name, "sanoid.conf names it, but its pool is not imported");
      return pools.includes(poolOf(name));
    });
    const lineage = (name: string): string[] => name.split("/").map((_, i, parts) => parts.slice(0, i + 1).join("/"));
    const datasets = [...new Set([...parseProperties(found("datasets")).keys(), ...named.flatMap(lineage)])].sort();
    const policies = policiesOf(ini, installation, [...datasets, ...datasets.map(futureChild)]);
    const describer = new Describer(ini, installation, policies, leaveOut);
    const sections = datasets.flatMap((name) => describer.describe(name));
    const templates = [...describer.templates].map(([name, fields]) =>
      block(`sanoid.templates.${printKey(name)}`, fields),
    );
    return [...templates, ...sections];
  } catch (error) {
    if (!(error instanceof UnreadableConfig)) throw error;
    leaveOut("file", "/etc/sanoid/sanoid.conf", `sanoid cannot read it, and so takes no snapshots: ${error.message}`);
    return [];
  }
}
