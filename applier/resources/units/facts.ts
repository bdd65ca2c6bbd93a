import { lines, type Script, sh } from "../../../target/shell/script.ts";
import type { Probe } from "../../plan/resource.ts";

export interface UnitFacts {
  /** Its own name, where it was asked for by an alias. */
  id?: string;
  exists: boolean;
  active: boolean;
  failed: boolean;
  /** It was last skipped by a `Condition…=` of its own, so being inactive is no drift. */
  skipped: boolean;
  /** Null for a unit that cannot be enabled or disabled, or that is not there. */
  enabled: boolean | null;
  masked?: boolean;
  /** A generator has made it, from a file that systemd does not watch. */
  generated?: boolean;
  /** Another unit asks for it. */
  wanted?: boolean;
  /** It does a job and ends. */
  ends?: boolean;
  /** A socket listens on its behalf. */
  hasSocket?: boolean;
}

export const missingUnit: UnitFacts = { exists: false, active: false, failed: false, skipped: false, enabled: null };

export function enabledFrom(word: string | undefined): boolean | null {
  return word === "enabled" ? true : word === "disabled" || word === "enabled-runtime" ? false : null;
}

const properties = [
  "Id,LoadState,ActiveState,SubState,UnitFileState,ConditionResult,ConditionTimestampMonotonic",
  "SourcePath,TriggeredBy,WantedBy,RequiredBy,Type,RemainAfterExit",
].join(",");

/** The answer is in the word; the status only repeats it. */
async function ask({ session }: Probe, verb: "is-enabled" | "is-active", names: string[]): Promise<string> {
  return (await session.exec(sh`systemctl ${verb} -- ${names}`)).stdout.trim();
}

async function factsOf(block: string, probe: Probe): Promise<UnitFacts> {
  const value = (name: string): string => new RegExp(`^${name}=(.*)`, "m").exec(block)?.[1] ?? "";
  const id = value("Id");
  const active = /^(active|activating|reloading)$/.test(value("ActiveState")) && value("SubState") !== "auto-restart";
  const sockets = value("TriggeredBy")
    .split(" ")
    .filter((name) => name.endsWith(".socket"));
  // Only `is-enabled` looks at the links of a SysV script.
  const [enabled, listening] = await Promise.all([
    value("SourcePath").startsWith("/etc/init.d/") ? ask(probe, "is-enabled", [id]) : value("UnitFileState"),
    sockets.length > 0 && (!active || id === "ssh.service") ? ask(probe, "is-active", sockets) : "",
  ]);
  return {
    ...{ id, active, exists: value("LoadState") !== "not-found", failed: value("ActiveState") === "failed" },
    skipped: value("ConditionResult") === "no" && value("ConditionTimestampMonotonic") !== "0",
    enabled: enabledFrom(enabled),
    masked: value("LoadState") === "masked",
    generated: value("UnitFileState") === "generated",
    wanted: value("WantedBy") + value("RequiredBy") !== "",
    ends: value("Type") === "oneshot" && value("RemainAfterExit") === "no",
    hasSocket: /^active$/m.test(listening),
  };
}

/** Prints the name of each of these units that is up, and takes it out of the arguments. */
function leavingOutActive(own: readonly string[]): Script {
  return sh`listed=$(systemctl list-units --full --plain --no-legend --state=mounted,running,exited,waiting,listening -- ${own})
up=' '
while read -r name load active _; do
  if [ "$load $active" = 'loaded active' ]; then up="$up$name "; fi
done <<LISTED
$listed
LISTED
for name; do
  shift
  case $up in *" $name "*) printf 'Up=%s\\n' "$name" ;; *) set -- "$@" "$name" ;; esac
done`;
}

/** systemd takes long to show a unit. Of one that hostc has written, and that is up, there is no more to know. */
async function probeRunning(probe: Probe, names: string[]): Promise<UnitFacts[]> {
  const isOwn = (name: string): boolean =>
    name !== "ssh.service" &&
    probe.state.units.get(name)?.own === true &&
    probe.system.units.some((unit) => unit.name === name && unit.own);
  const own = names.filter(isOwn);
  const script = lines([
    sh`set -- ${names}`,
    own.length > 1 && leavingOutActive(own),
    sh`[ $# = 0 ] || exec systemctl show --property=${properties} -- "$@"`,
  ]);
  const output = await probe.session.read("ask systemd", script);
  const up = new Set([...output.matchAll(/^Up=(.*)/gm)].map(([, name]) => name));
  const blocks = output.split("\n\n").filter((block) => /^Id=/m.test(block));
  if (up.size + blocks.length !== names.length) return [];
  return Promise.all(
    names.map((name) =>
      up.has(name) ? { ...missingUnit, id: name, exists: true, active: true } : factsOf(blocks.shift() ?? "", probe),
    ),
  );
}

function probeOffline(probe: Probe, names: string[]): Promise<UnitFacts[]> {
  const answers = names.map(async (name) => {
    const word = await ask(probe, "is-enabled", [name]);
    const exists = word !== "" && word !== "not-found";
    return { ...missingUnit, exists, enabled: enabledFrom(word), masked: word.startsWith("masked") };
  });
  return Promise.all(answers);
}

/** A template such as `getty@.service` has no state of its own. */
export function isTemplate(name: string): boolean {
  return /@\.\w+$/.test(name);
}

async function askAbout(probe: Probe, names: string[]): Promise<Map<string, UnitFacts>> {
  const facts = await (probe.machine.level === "running" ? probeRunning : probeOffline)(probe, names);
  if (facts.length !== names.length)
    throw probe.session.failure("ask systemd", { status: 0, stdout: "", stderr: "a unit is missing from its answer" });
  return new Map(names.map((name, i) => [name, facts[i] ?? missingUnit]));
}

/** Several resources of one plan may want the same unit. By name, the answer that has it. */
const asked = new WeakMap<Probe, Map<string, Promise<Map<string, UnitFacts>>>>();

export async function probeUnits(probe: Probe, wanted: Iterable<string>): Promise<Map<string, UnitFacts>> {
  if (probe.machine.level === "directory") return new Map();
  const names = [...new Set(wanted)].filter((name) => !isTemplate(name));
  const answers = asked.get(probe) ?? new Map<string, Promise<Map<string, UnitFacts>>>();
  asked.set(probe, answers);
  const fresh = names.filter((name) => !answers.has(name));
  if (fresh.length > 0) {
    const answer = askAbout(probe, fresh);
    for (const name of fresh) answers.set(name, answer);
  }
  const entries = names.map(async (name) => [name, (await answers.get(name))?.get(name) ?? missingUnit] as const);
  return new Map(await Promise.all(entries));
}

/** A mount's, swap's or device's unit is named after its path, escaped. */
export function pathOfUnit(name: string): string {
  const escaped = `/${name.slice(0, name.lastIndexOf(".")).replaceAll("-", "/")}`;
  return decodeURIComponent(escaped.replaceAll("\\x", "%"));
}
