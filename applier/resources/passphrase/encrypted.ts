// The things that have a passphrase, and what can be found out about one without changing it.
import type { Luks, SecretText, System } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, printable, type Script, sh } from "../../../target/shell/script.ts";
import { ifImported, poolOf } from "../storage/zfs.ts";

interface Common {
  name: string;
  passphrase: SecretText;
  keyFile: string | null;
  /** The host needs it to boot. */
  system: boolean;
}

export type Encrypted = Common & ({ kind: "LUKS volume"; volume: Luks } | { kind: "dataset" });

/** A LUKS token of this type, or this property of a dataset, is there from the start of a change to its end. */
export const changeToken = "hostc-change";
export const changeProperty = "hostc:passphrase";

/** Only what is declared, so never a replica. */
export function encryptedOf({ luks, datasets, zfsRoot }: System): Encrypted[] {
  const volumes = luks.map((volume): Encrypted => {
    const { name, passphrase, keyFile, system } = volume;
    return { kind: "LUKS volume", name, passphrase, keyFile, system, volume };
  });
  const roots = datasets.flatMap(({ name, encryption }): Encrypted[] =>
    encryption ? [{ kind: "dataset", name, ...encryption, system: name === zfsRoot?.pool }] : [],
  );
  return [...volumes, ...roots];
}

/** A command that prints the key. `printf` is built into the shell, so no argument list holds it. */
export function printKey(key: Buffer): Script {
  return sh`printf %b ${printable(key)}`;
}

/** Ends a script early unless the thing is there, with the program that reads it, and has a key of its own. Sets $header for a volume. */
function unlessThere(thing: Encrypted): Script {
  const { name } = thing;
  if (thing.kind === "dataset")
    return ifImported(poolOf(name), sh`[ "$(zfs list -H -o encryptionroot ${name} 2>/dev/null)" = ${name} ] || exit 0`);
  const { device, uuid } = thing.volume;
  return sh`have cryptsetup && header=$(cryptsetup luksDump ${device} 2>/dev/null) || exit 0
case $header in *"$newline"UUID:*[[:blank:]]${uuid}"$newline"*) ;; *) exit 0 ;; esac`;
}

export interface Condition {
  /** A change was begun and not ended. */
  unfinished: boolean;
  /** How the key that the host keeps compares with the given one. */
  stored: "none" | "same" | "other";
  /** ZFS has its key, and so changes it without the old passphrase. */
  loaded: boolean;
}

/** Null if it is not there. Without a key, none counts as stored. */
export async function conditionOf(session: Session, thing: Encrypted, key: Buffer | null): Promise<Condition | null> {
  const { kind, name, keyFile } = thing;
  const own =
    thing.kind === "dataset"
      ? sh`[ -z "$(zfs get -H -s local -o value ${changeProperty} ${name})" ] || echo unfinished
[ "$(zfs list -H -o keystatus ${name})" != available ] || echo loaded`
      : sh`case $header in *[0-9]": "${changeToken}"$newline"*) echo unfinished ;; esac`;
  // ZFS drops the line break that ends a key file, and LUKS does not.
  const compare = (print: Script, file: string): Script =>
    kind === "dataset" ? sh`[ "$(${print})" = "$(cat ${file})" ]` : sh`${print} | cmp -s - ${file}`;
  const script = lines([
    unlessThere(thing),
    sh`echo there`,
    own,
    key !== null &&
      keyFile !== null &&
      sh`if [ ! -s ${keyFile} ]; then :; elif ${compare(printKey(key), keyFile)}; then echo same; else echo other; fi`,
  ]);
  const words = (await session.read(`look at the ${kind} ${name}`, script)).split("\n");
  if (!words.includes("there")) return null;
  const stored = (["same", "other"] as const).find((word) => words.includes(word)) ?? "none";
  return { unfinished: words.includes("unfinished"), stored, loaded: words.includes("loaded") };
}

/** `opens` is null where the key could not be tried, and `said` has the reason. */
export interface KeyTest {
  opens: boolean | null;
  /** The LUKS key slot that it opens. */
  slot?: string;
  said: string;
}

/** `print` prints the key. A LUKS trial can take a gigabyte, so it offers itself first if memory runs out. */
export async function tryKey(session: Session, thing: Encrypted, print: Script): Promise<KeyTest> {
  const { status, stdout, stderr } = await session.exec(
    thing.kind === "dataset"
      ? sh`${print} | zfs load-key -n -L prompt ${thing.name}`
      : sh`{ echo 1000 >/proc/self/oom_score_adj; } 2>/dev/null
${print} | cryptsetup open --verbose --test-passphrase --key-file - ${thing.volume.device}`,
  );
  const isWrong = thing.kind === "dataset" ? /Incorrect key|too short|too long|Invalid hex/.test(stderr) : status === 2;
  const slot = /^Key slot (\d+) unlocked/m.exec(stdout)?.[1];
  return { opens: status === 0 ? true : isWrong ? false : null, slot, said: stderr.trim() || `exit status ${status}` };
}
