// From Debian 12 to 13, when `host.release` says so.
import { asset } from "../../../target/assets.ts";
import { Failure } from "../../../target/failure.ts";
import { allows, bootsGenerations } from "../../../target/machine.ts";
import { orFailure } from "../../../target/session.ts";
import { Script, sh } from "../../../target/shell/script.ts";
import type { Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Probe, type Resource, type Situation } from "../../plan/resource.ts";
import { stateDirectory } from "../../state/state.ts";
import { PackageForecast } from "../packages/forecast.ts";
import { type Installed, readInstalled } from "../packages/installed.ts";
import { askingScript, type Pending, parsePending } from "../packages/pending.ts";

const from = "bookworm";
const to = "trixie";
/** There from the first package of the new release until the run is confirmed. /etc/os-release changes much earlier. */
const marker = "release-upgrade";

interface Facts {
  /** The sources that name the old release, and that the config does not write. */
  sources: string[];
  installed: Installed;
  /** Null for the tree of a generation, whose plan nobody is shown. */
  pending: Pending | Failure | null;
}

export function changesRelease({ system, machine }: Pick<Situation, "system" | "machine">): boolean {
  return machine.distribution === "debian" && machine.release === from && system.host.release === to;
}

function library(): Script {
  return sh`old=${from} new=${to}\n${new Script(asset("applier/resources/release/release.sh"))}`;
}

function simulate(probe: Probe): Promise<Pending | Failure> {
  const declared = probe.system.files.flatMap(({ path, content }) =>
    /^\/etc\/apt\/sources\.list(\.d\/[^/]+)?$/.test(path) && "text" in content
      ? sh`file="$scratch"${path.slice("/etc".length)}; [ ! -e "$file" ] || printf %s ${content.text} >"$file"\n`
      : [],
  );
  const script = sh`${askingScript(probe)}\n${library()}\nuse_new_sources\n${declared}
list_pending --fix-broken dist-upgrade $(split_off)`;
  return orFailure(probe.session.read(`ask apt about ${to}`, script).then(parsePending));
}

function isServer(name: string): boolean {
  return /^postgresql-\d+$/.test(name);
}

function review({ installed }: Facts, pending: Pending, situation: Situation, planner: Planner): Change[] {
  const { system, machine, consents } = situation;
  const { packages, removed } = pending;
  if (machine.release === from && !packages.some(({ name, to }) => name === "base-files" && /^13\b/.test(to)))
    planner.refuse("release", to, `apt's sources or pins would not lead to it; have the sources name ${to} or ${from}`);
  for (const name of removed.filter(isServer))
    planner.refuse("package", name, `${to} would remove it, and leave its cluster without a server`);
  for (const name of removed.filter((each) => !isServer(each) && namesOf(system.packages).includes(each)))
    planner.refuse("package", name, `${to} would remove it, and the config has it`);
  for (const [name] of [...installed.packages].filter(([name, each]) => isServer(name) && each.installed))
    planner.note("package", name, "stays with its cluster, and gets no more updates; see docs/postgresql.md");
  const consent = `release:${to}`;
  if (!bootsGenerations(machine) && machine.release === from && !consents.includes(consent))
    planner.refuse(
      "release",
      to,
      `this cannot be undone without \`zfsRoot\`; make a backup, and add --consent ${consent}`,
      consent,
    );
  const added = packages.filter((each) => each.from === null).length;
  const counts = `${packages.length - added} packages are upgraded, ${added} added and ${removed.length} removed`;
  return [
    { action: "update", kind: "release", name: to, details: [`from ${from}: ${counts}`] },
    ...removed
      .filter((name) => !installed.packages.get(name)?.automatic)
      .map(
        (name): Change => ({
          action: "remove",
          kind: "package",
          name,
          details: [`${to} replaces it, or conflicts with it`],
        }),
      ),
  ];
}

export const release: Resource<Facts | null> = {
  async probe(probe) {
    const { system, machine, scope, session } = probe;
    if (system.host.release !== to || !allows(machine, "chroot") || scope === "install" || scope === "rollback")
      return null;
    if (probe.verifying || (!changesRelease(probe) && !machine.upgradingRelease)) return null;
    const [listed, installed, pending] = await Promise.all([
      session.read("read apt's sources", sh`${library()}\nnaming_old /etc/apt`),
      readInstalled(probe),
      scope === "generation" ? null : simulate(probe),
    ]);
    const sources = listed
      .split("\n")
      .filter((path) => path !== "" && !system.files.some((file) => file.path === path));
    return { sources, installed, pending };
  },

  plan(facts, situation, planner) {
    if (!facts) return;
    const { sources, installed, pending } = facts;
    const { system, machine } = situation;
    if (pending instanceof Failure) planner.refuse("release", to, pending.message);
    const changes =
      pending && !(pending instanceof Failure)
        ? review(facts, pending, situation, planner)
        : [{ action: "update", kind: "release", name: to } as const];
    planner.tell(PackageForecast).installs = true;
    const staying = [...namesOf(system.packages), ...[...installed.packages.keys()].filter(isServer)];
    const step = (script: Script): Script => sh`${library()}\n${script}`;
    if (!machine.upgradingRelease)
      planner.step("prepare-release", `prepare ${from} for the upgrade`, step(sh`prepare_release`));
    planner.step(
      "new-release",
      `download ${to}`,
      step(sh`switch_sources ${sources}\ndownload_release ${staying}`),
      [],
      {
        after: step(sh`[ -e ${stateDirectory}/${marker} ] || switch_back ${sources}`),
      },
    );
    const install = sh`mark ${stateDirectory} ${marker}\nsync\ninstall_release`;
    planner.step("new-release", `upgrade to ${to}`, step(install), changes);
    planner.step("seal", `note that ${to} is whole`, sh`unmark ${stateDirectory} ${marker}`);
  },
};
