import { System } from "../../generators/system/index.ts";
import { bootsGenerations, type Machine } from "../../target/machine.ts";
import type { Session } from "../../target/session.ts";
import { type Script, sh } from "../../target/shell/script.ts";
import { rowsOf } from "../plan/output.ts";
import { lastingDirectory, stateDirectory } from "../state/state.ts";
import { parseStored } from "../state/stored.ts";
import { generationsProgram, todayOf } from "./today.ts";
import { fingerprintOf, generationView } from "./view.ts";

export { generationsProgram };

export const bootSettings = "/etc/hostc/boot.conf";
export const bootStore = `${lastingDirectory}/boot`;
export const currentFile = `${stateDirectory}/generation`;

export interface Generation {
  number: number;
  created: string;
  kernel: string;
  /** `untried` has never been booted, and `failed` was booted and did not come up. */
  status: string;
  /** Its kernel and initramfs are judged apart from it, in the same words. */
  bootFiles: string;
  reason: string;
  fingerprint: string;
}

export interface Generations {
  /** Newest first. */
  all: Generation[];
  /** The one that the running root was converged to. */
  current: number;
  booted: number;
  /** The one that the next boot takes. */
  default: number;
  next: number;
  /** The one whose kernel runs. */
  bootedFiles: number;
  /** The one whose boot files this boot tried first, and gave up waiting in; or 0. */
  unanswered: number;
  /** The failed one whose fallback an apply has accepted; or 0. */
  accepted: number;
  /** The id of the keys, address and storage that the host has stored for all generations. */
  today: string;
  /** Every ESP that was there has taken them. */
  published: boolean;
  /** This boot could make no fresh root, and took that of the boot before. */
  reusedRoot: boolean;
}

const verdicts: Record<string, string> = { yes: "good", no: "failed", untried: "untried" };

function storeOf(machine: Machine): string {
  return bootsGenerations(machine) ? bootStore : stateDirectory;
}

export async function readGenerations(session: Session, machine: Machine): Promise<Generations> {
  const store = storeOf(machine);
  const output = await session.read(
    "list the generations",
    sh`for file in ${currentFile} /run/hostc/booted-generation ${store}/default ${store}/last /run/hostc/booted-files \\
  /run/hostc/unanswered ${store}/accepted ${store}/today.id ${store}/published ${store}/disks /run/hostc/reused-root; do
  value=0
  [ ! -e $file ] || read -r value <$file
  printf '%s ' "$value"
done
echo
for file in ${store}/generations/*; do
  case \${file##*/} in *[!0-9]*) continue ;; esac
  while read -r line; do printf '%s\\n' "\${file##*/} $line"; done <"$file"
done`,
  );
  const [head = [], ...rows] = rowsOf(output, " ");
  const [current = 0, booted = 0, chosen = 0, last = 0, bootedFiles = 0, unanswered = 0, accepted = 0] =
    head.map(Number);
  const [today = "", published, shared, reused] = head.slice(7);
  const all = [...new Set(rows.map(([number]) => number))].map((number) => {
    const field = (name: string): string => rows.find(([each, key]) => each === number && key === name)?.[2] ?? "";
    return {
      number: Number(number),
      created: new Date(Number(field("created")) * 1000).toISOString(),
      kernel: field("version"),
      status: field("status"),
      bootFiles: verdicts[field("boots")] ?? field("status"),
      reason: field("reason"),
      fingerprint: field("system"),
    };
  });
  return {
    ...{ all: all.sort((a, b) => b.number - a.number), current, booted, default: chosen, next: last + 1 },
    ...{ bootedFiles, unanswered, accepted, today, published: published === shared, reusedRoot: reused === "1" },
  };
}

function systemFile(store: string, number: number): string {
  return `${store}/generations/${number}.json`;
}

export async function readSystemOf(session: Session, machine: Machine, number: number): Promise<System> {
  const name = systemFile(storeOf(machine), number);
  const text = await session.read(`read ${name}`, sh`cat ${name}`);
  return parseStored(text, {
    name,
    format: 1,
    schema: System,
    help: bootsGenerations(machine)
      ? "choose that generation in the boot menu instead"
      : "apply the host file as it was then",
  });
}

export async function readCurrentSystem(session: Session, machine: Machine): Promise<System | null> {
  const { all, current } = await readGenerations(session, machine);
  return all.some(({ number }) => number === current) ? readSystemOf(session, machine, current) : null;
}

export function treeDataset(pool: string, number: number): string {
  return `${pool}/system/tree-${number}`;
}

export function markCurrent(number: number): Script {
  return sh`echo ${number} | replace ${currentFile} 644`;
}

/** Today's keys come first, so that no generation is newer than they are. `hasToday` says that the host has stored them. */
export function sealScript(system: System, dataset: string, number: number, reason: string, hasToday = false): Script {
  return sh`${todayOf(system)?.[hasToday ? "keepSystem" : "script"] ?? []}
printf %s ${JSON.stringify({ ...generationView(system), host: system.host, wayBack: system.wayBack })} | replace ${systemFile(bootStore, number)} 600
${generationsProgram} seal ${dataset} ${number} ${fingerprintOf(system)} ${reason}`;
}
