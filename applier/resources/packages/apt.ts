// Questions to apt. None changes the host.
import { nearest } from "../../../lang/suggest.ts";
import { asset } from "../../../target/assets.ts";
import type { Session } from "../../../target/session.ts";
import { sh } from "../../../target/shell/script.ts";

/** What apt says of installing some names. */
export interface Resolution {
  /** The names for which it has nothing, each with the nearest that it has. */
  unknown: Map<string, string | undefined>;
  /** Why else it cannot. */
  error: string | undefined;
  /** The packages that a conflict would remove. */
  removes: string[];
}

export function namesAfter(verb: "Inst" | "Remv", simulation: string): string[] {
  return [...simulation.matchAll(new RegExp(`^${verb} (\\S+)`, "gm"))].map(([, name = ""]) => name);
}

/** For each name that apt has heard of, whether there is a package of that very name. */
function candidatesIn(policy: string): Map<string, boolean> {
  const blocks = policy.matchAll(/^(\S+):\n +Installed: .*\n +Candidate: (.*)/gm);
  return new Map([...blocks].map(([, name = "", candidate]) => [name, candidate !== "(none)"]));
}

/** Those of the names that are packages of their own, and not only provided by others. */
export async function findReal(session: Session, names: readonly string[]): Promise<Set<string>> {
  if (names.length === 0) return new Set();
  const { stdout } = await session.exec(sh`apt-cache -o APT::Cmd::Pattern-Only=true policy -- ${names}`);
  const candidates = candidatesIn(stdout);
  return new Set(names.filter((name) => candidates.get(name)));
}

/** Undefined where the sources cannot be asked. */
async function resolveIn(
  session: Session,
  lists: "own" | "fresh",
  names: readonly string[],
): Promise<Resolution | undefined> {
  const { status, stdout } = await session.exec(
    sh`sh -c ${asset("applier/resources/packages/fresh-lists.sh") + asset("applier/resources/packages/ask-apt.sh")} sh ${lists} ${names}`,
  );
  if (status === 3) return undefined;
  const [policy = "", simulation = "", all = ""] = stdout.split(/^@(?:install|names)\n/m);
  const candidates = candidatesIn(policy);
  const unknown = names.filter((name) => !candidates.has(name) && !candidates.has(name.replace(/:.*/, "")));
  // `hello+` is apt's way to say "install hello".
  const guess = (name: string): string | undefined =>
    name.endsWith("+") && namesAfter("Inst", simulation).length > 0
      ? name.slice(0, -1)
      : nearest(name, all.split("\n"));
  const causes = simulation.replace(
    /^(Reading|Building|Solving|Some packages|requested an|distribution|or been|The following info).*\n/gm,
    "",
  );
  return {
    unknown: new Map(unknown.map((name) => [name, guess(name)])),
    error: /^E: /m.test(simulation) ? causes.trim().replace(/\s*\n\s*/g, " ") : undefined,
    removes: namesAfter("Remv", simulation),
  };
}

/** The host's lists may be old or missing, so only new ones can say no. Undefined where nobody can tell. */
export async function resolve(session: Session, names: readonly string[]): Promise<Resolution | undefined> {
  const own = await resolveIn(session, "own", names);
  return own && own.unknown.size === 0 && own.error === undefined ? own : resolveIn(session, "fresh", names);
}

/** Why apt cannot read its own configuration, if it cannot. */
export async function findFault(session: Session): Promise<string | undefined> {
  const { status, stderr } = await session.exec(sh`exec apt-get indextargets --no-release-info >/dev/null`);
  return status === 0 ? undefined : (/^E: (.*)/m.exec(stderr)?.[1] ?? stderr.trim());
}
