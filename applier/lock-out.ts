import type { System } from "../generators/system/index.ts";
import { passwordFor } from "../target/connect.ts";
import { heldKeys, holdsOneOf } from "../target/held-keys.ts";
import type { Session } from "../target/session.ts";
import { type Script, sh } from "../target/shell/script.ts";
import type { SshEndpoint } from "../target/ssh.ts";
import { type Change, changesOf, type Plan } from "./plan/plan.ts";

/** How the user in use gets in today. */
interface WayIn {
  login: string;
  held: ReadonlySet<string>;
  home: string;
  homeKeys: string[];
  /** Those that hostc gave it. */
  managedKeys: string[];
  /** Something other than hostc's file lets it use sudo: without a password, or with the one in use. */
  otherSudo: boolean;
}

function touchesAccess({ kind, name }: Change): boolean {
  return (
    kind === "user" ||
    name === "ssh.service" ||
    /^\/etc\/(ssh\/|sudoers|dropbear\/)|\/\.ssh\/authorized_keys/.test(name)
  );
}

async function findWayIn(session: Session, endpoint: SshEndpoint, login: string): Promise<WayIn> {
  const read = async (what: string, script: Script): Promise<string[]> =>
    (await session.read(`read ${what} of ${login}`, script)).split("\n").filter(Boolean);
  const [held, [home = "", ...homeKeys], managedKeys, grants] = await Promise.all([
    heldKeys(endpoint),
    read(
      "the keys",
      sh`home=$(getent passwd ${login} | cut -d : -f 6)\necho "$home"\ncat "$home"/.ssh/authorized_keys* 2>/dev/null || :`,
    ),
    read("the keys", sh`cat /etc/ssh/authorized_keys.d/${login} 2>/dev/null || :`),
    read("the rights", sh`if have sudo; then sudo -l -U ${login} | grep NOPASSWD || :; fi`),
  ]);
  const own = await session.test("look at sudoers", sh`[ -e /etc/sudoers.d/hostc-${login.replaceAll(".", "+")} ]`);
  const otherSudo = grants.length > (own ? 1 : 0) || passwordFor({ type: "ssh", endpoint }) !== undefined;
  return { login, held, home, homeKeys, managedKeys, otherSudo };
}

function textOf({ files }: System, wanted: (path: string) => boolean): string[] {
  return files.flatMap(({ path, content }) => (wanted(path) && "text" in content ? content.text.split("\n") : []));
}

/** Why nobody with the user's keys could administer the host after this plan, if that can be told. */
function reasonOf(system: System, changes: readonly Change[], way: WayIn): string | undefined {
  const { login, held, home } = way;
  if (changes.some(({ action, name }) => action === "stop" && name === "ssh.service")) return "it stops sshd";
  const settings = textOf(system, (path) => path.startsWith("/etc/ssh/sshd_config"));
  const rootMayEnter = !settings.some((line) => /^PermitRootLogin\s+(no|forced)/i.test(line));
  const administers = (name: string, sudo: boolean): boolean => (name === "root" ? rootMayEnter : sudo);
  if (
    system.users.some(({ name, sudo, authorizedKeys }) => administers(name, sudo) && holdsOneOf(held, authorizedKeys))
  ) {
    return undefined;
  }

  const declared = system.users.find(({ name }) => name === login);
  if (!administers(login, way.otherSudo || declared?.sudo === true)) {
    return login === "root" ? "it forbids root to log in" : `it takes sudo from ${login}`;
  }
  // A login by password, certificate or tailnet is beyond what can be told here.
  if (!holdsOneOf(held, [...way.homeKeys, ...way.managedKeys])) return undefined;
  const moves = changes.some(
    ({ kind, name, details }) => kind === "user" && name === login && details?.some((each) => each.startsWith("home ")),
  );
  const ignored = settings.some(
    (line) => /^AuthorizedKeysFile\s/i.test(line) && !line.includes(".ssh/authorized_keys"),
  );
  const ownFile = `${home}/.ssh/authorized_keys`;
  const rewritten = changes.some(({ name, action }) => name === ownFile && action !== "restore");
  const homeKeys = moves || ignored ? [] : rewritten ? textOf(system, (path) => path === ownFile) : way.homeKeys;
  return holdsOneOf(held, [...homeKeys, ...(declared?.authorizedKeys ?? [])])
    ? undefined
    : `it takes your key from ${login}`;
}

/** No confirmation tries dropbear, and no earlier generation keeps a key for it. */
async function dropbearReason(
  system: System,
  session: Session,
  held: ReadonlySet<string>,
): Promise<string | undefined> {
  const dropbear = (system.zfsRoot ?? system.ownRoot)?.dropbear;
  if (!dropbear || holdsOneOf(held, dropbear.authorizedKeys)) return undefined;
  const before = await session.read(
    "read dropbear's keys",
    sh`cat /etc/dropbear/initramfs/authorized_keys 2>/dev/null || :`,
  );
  return holdsOneOf(held, before.split("\n")) ? "it takes your key from dropbear, which unlocks the disks" : undefined;
}

/** Refuses a plan that is sure to end the user's access. It costs nothing when the plan leaves access alone. */
export async function guardAccess(
  plan: Plan,
  system: System,
  session: Session,
  endpoint: SshEndpoint,
  login: string,
): Promise<void> {
  const changes = changesOf(plan);
  if (!changes.some(touchesAccess)) return;
  const way = await findWayIn(session, endpoint, login);
  const reason = reasonOf(system, changes, way) ?? (await dropbearReason(system, session, way.held));
  if (reason === undefined) return;
  const advice = "and leaves you no other way in. Give an administrator your key, or pass --allow-lock-out";
  plan.refused.push({ kind: "access", name: login, reason: `${reason}, ${advice}` });
}
