// The packages that an upgrade would install.
import { asset } from "../../../target/assets.ts";
import { lines, Script, sh } from "../../../target/shell/script.ts";
import { upgradesLibrary } from "../../generations/packages.ts";
import { currentFile } from "../../generations/records.ts";
import { hasFreshRoot } from "../../generations/view.ts";
import type { Upgrade } from "../../plan/plan.ts";
import { leaving, type Probe } from "../../plan/resource.ts";

export interface Pending {
  packages: Upgrade[];
  /** Newer versions that apt leaves out: they are held, or would remove a package. */
  keptBack: Upgrade[];
  removed: string[];
}

interface Policy {
  installed: string | null;
  candidate: string;
  /** Newest first. */
  versions: { version: string; security: boolean }[];
}

function policiesIn(output: string): Map<string, Policy> {
  const blocks = output.split(/^(?=\S)/m).map((block): [string, Policy] => {
    const field = (name: string): string => new RegExp(`^ +${name}: (.*)`, "m").exec(block)?.[1] ?? "(none)";
    const versions = [...block.matchAll(/^ (?:\*\*\*| {3}) (\S+) -?\d+.*\n((?: {6}.*\n)*)/gm)].map(
      ([, version = "", sources = ""]) => ({ version, security: / \S+-security\/\S+ /.test(sources) }),
    );
    const installed = field("Installed") === "(none)" ? null : field("Installed");
    return [/^(\S+):$/m.exec(block)?.[1] ?? "", { installed, candidate: field("Candidate"), versions }];
  });
  return new Map(blocks);
}

/** Reads what `list_pending` prints. */
export function parsePending(output: string): Pending {
  const [simulation = "", policy = ""] = output.split(/^@policy\n/m);
  const policies = policiesIn(policy);
  const upgradeOf = (name: string, from: string | null, to: string): Upgrade => {
    const versions = policies.get(name)?.versions ?? [];
    const [first = 0, end = 0] = [to, from].map((each) => versions.findIndex(({ version }) => version === each));
    const gained = versions.slice(first, end === -1 ? first + 1 : end);
    return { name, from, to, security: gained.some(({ security }) => security) };
  };
  const installs = [...simulation.matchAll(/^Inst (\S+) (?:\[(\S+)\] )?\((\S+) /gm)];
  const kept = /kept back:\n((?: .*\n)+)/.exec(simulation)?.[1]?.match(/\S+/g) ?? [];
  return {
    packages: installs
      .map(([, name = "", from = null, to = ""]) => upgradeOf(name, from, to))
      .sort((a, b) => (a.name < b.name ? -1 : 1)),
    keptBack: kept.flatMap((name) => {
      const found = policies.get(name);
      return found ? [upgradeOf(name, found.installed, found.candidate)] : [];
    }),
    removed: [...simulation.matchAll(/^Remv (\S+)/gm)].map(([, name = ""]) => name),
  };
}

export type PendingProbe = Pick<Probe, "session" | "system" | "machine" | "state">;

/** The start of a script that asks apt, with the holds that the config has. */
export function askingScript(probe: PendingProbe): Script {
  const { system, state } = probe;
  const libraries = [
    "applier/resources/packages/fresh-lists.sh",
    upgradesLibrary,
    "applier/resources/packages/pending.sh",
  ];
  const bare = (names: readonly string[]): string[] => names.map((name) => name.replace(/:.*/, ""));
  return lines([
    ...libraries.map((name) => new Script(asset(name))),
    sh`use_own_lists
copy_package_state "$scratch" ${hasFreshRoot(probe) ? sh`${system.zfsRoot?.pool ?? ""} "$(cat ${currentFile})"` : []} || exit
want_in_copy install ${bare(leaving(state.holds, system.holds))}
want_in_copy hold ${bare(system.holds)}`,
  ]);
}

/** Asks the sources anew, and changes nothing. It fails if one of them does not answer. */
export async function findPending(probe: PendingProbe): Promise<Pending> {
  const script = sh`${askingScript(probe)}\nlist_pending upgrade --with-new-pkgs`;
  return parsePending(await probe.session.read("look for newer packages", script));
}

export function describeUpgrade({ from, to, security }: Upgrade): string {
  return `${from === null ? "" : `${from} → `}${to}${security ? ", a security fix" : ""}`;
}
