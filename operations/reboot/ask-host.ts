// Questions to a running host, in the scripts that its automatic updates use too.
import type { System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import type { Session } from "../../target/session.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";

function using(names: string[], script: Script): Script {
  return lines([...names.map((name) => new Script(asset(`modules/updates/${name}.sh`))), script]);
}

async function linesOf(session: Session, what: string, script: Script): Promise<string[]> {
  return (await session.read(what, script)).split("\n").filter(Boolean);
}

export function readRebootReasons(session: Session): Promise<string[]> {
  return linesOf(session, "see whether a reboot is due", using(["upgrades", "reboot"], sh`reboot_reasons`));
}

export function unlocksItself(session: Session): Promise<boolean> {
  return session.test("try clevis", using(["reboot"], sh`unlocks_itself || exit 1`));
}

/** Starts the reboot, unless something is in its way. Answers with what is. */
export function rebootUnlessBusy(session: Session, jobs: readonly string[]): Promise<string[]> {
  const script = sh`obstacles=$(reboot_obstacles ${jobs} hostc-update.service)
[ -z "$obstacles" ] || { printf '%s\\n' "$obstacles" && exit; }
exec systemctl reboot`;
  return linesOf(session, "reboot", using(["reboot"], script));
}

/** What is wrong with the host, once its boot has ended. */
export function readSymptoms(session: Session, { wayBack }: System, seconds: number): Promise<string[]> {
  const checks = wayBack.checks.map(({ name, timeout, command }) => sh`check ${name} ${Math.ceil(timeout)} ${command}`);
  const script = sh`checks() {\n${lines([...checks, sh`:`])}\n}
state=$(timeout ${seconds} systemctl is-system-running --wait) || :
case $state in running | degraded) ;; stopping) echo 'it is going down' && exit ;; *) echo 'its boot has not ended' ;; esac
symptoms
[ ! -e /proc/spl ] || zpool list -H -o name,health | awk '$2 != "ONLINE" { print "the pool", $1, "is", $2 }'`;
  return linesOf(session, "check the host's health", using(["health"], script));
}

export async function readBootId(session: Session): Promise<string> {
  return (await session.read("read the boot's id", sh`cat /proc/sys/kernel/random/boot_id`)).trim();
}
